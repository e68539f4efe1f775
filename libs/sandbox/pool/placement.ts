import { threadsAllowed } from '../domain/thread-shares';
import type { Job } from './job';
import type { ThreadNeed } from './ledger';
import { BATCH_MS } from './profile';
import type { Demand } from './queues';
import { SLOT_BYTES, SLOTS } from './ring';
import type { Thread } from './thread';

/** What the pool last saw of itself. */
export interface Conditions {
  readonly maxThreads: number;
  /** Threads that have a call. */
  busy: number;
  /** Those whose call waits for HTTP, a sleep or memory. */
  waiting: number;
  /** Batching can keep every thread busy for ever, so it is turned off while some queue cannot get a thread. */
  mayBatch: boolean;
  /** The last idle thread is kept for programs that have proved quick, and have no other. The rest wait for one to start. */
  keepsSpare: boolean;
}

function payloadBytesOf({ call, progress }: Job): number {
  if (!progress) return call.input.length;
  const { journal, answer } = progress;
  return call.input.length + journal.length + (answer && 'body' in answer ? answer.body.length : 0);
}

/** The first thread that can take the job. Always searching from the first keeps few threads hot. */
export function place(job: Job, threads: readonly Thread[], conditions: Conditions): Thread | undefined {
  const { profile, queue } = job;
  const isShort = conditions.mayBatch && profile.typicalMs < BATCH_MS && payloadBytesOf(job) < SLOT_BYTES;
  let idle: Thread | undefined;
  let idleCount = 0;
  const leavesSpare = conditions.keepsSpare && (!profile.isQuick || queue.threads > 0);
  let busy = 0;
  for (const thread of threads) {
    if (thread.jobs.length === 0) {
      if ((idle && !leavesSpare) || !thread.isReady) continue;
      idle ??= thread;
      idleCount++;
      continue;
    }
    busy++;
    const hasRoom = thread.jobs.length < SLOTS && thread.backlogMs + profile.typicalMs < BATCH_MS;
    if (!isShort || !hasRoom || thread.isSlow || thread.isBlocked) continue;
    if (thread.serves(queue) || queue.threads === 0) return thread;
  }
  if (!idle || (leavesSpare && idleCount === 1)) return undefined;
  conditions.busy = busy;
  return threadsAllowed(queue.threads, job.program.maxConcurrency, conditions) > 0 ? idle : undefined;
}

const URGENCY: ThreadNeed[] = ['quick', 'first', 'another'];

/** One entry for each thread that these queues could use now, the most urgent first. */
export function threadNeeds(demands: Iterable<Demand>, conditions: Conditions): ThreadNeed[] {
  const load = { ...conditions };
  const needs: ThreadNeed[] = [];
  for (const { job, calls } of demands) {
    const { threads } = job.queue;
    const count = Math.min(calls, threadsAllowed(threads, job.program.maxConcurrency, load));
    const firstNeed = job.profile.isQuick ? 'quick' : 'first';
    for (let index = 0; index < count; index++) needs.push(threads + index === 0 ? firstNeed : 'another');
    load.busy += count;
  }
  return needs.sort((a, b) => URGENCY.indexOf(a) - URGENCY.indexOf(b));
}
