import type { Program } from '../types';
import type { Job } from './job';
import { BATCH_MS } from './profile';
import { SLOT_BYTES, SLOTS } from './ring';
import type { Thread } from './thread';

/** How many threads a program's queue may hold. */
export function concurrencyOf(program: Program, maxThreads: number): number {
  return Math.max(1, Math.min(program.maxConcurrency ?? Math.floor(maxThreads / 2), maxThreads - 1));
}

/** How many more threads the job's queue may take now. The last few are kept for queues that have none. */
export function threadsAllowed(job: Job, busy: number, maxThreads: number): number {
  const { threads } = job.queue;
  const unreserved = maxThreads - Math.ceil(maxThreads / 8) - busy;
  const free = threads === 0 ? Math.max(unreserved, Math.min(1, maxThreads - busy)) : unreserved;
  return Math.max(0, Math.min(concurrencyOf(job.program, maxThreads) - threads, free));
}

/** The first thread that can take the job. Always searching from the first keeps few threads hot. */
export function place(
  job: Job,
  threads: readonly Thread[],
  maxThreads: number,
  mayBatch: boolean,
): Thread | undefined {
  const isQuick = mayBatch && job.profile.typicalMs < BATCH_MS && job.call.input.length < SLOT_BYTES;
  let idle: Thread | undefined;
  let busy = 0;
  for (const thread of threads) {
    if (thread.jobs.length === 0) {
      if (thread.isOnline) idle ??= thread;
      continue;
    }
    busy++;
    const hasRoom = thread.jobs.length < SLOTS && thread.backlogMs + job.profile.typicalMs < BATCH_MS;
    if (!isQuick || !hasRoom || thread.isSlow || thread.isBlocked) continue;
    if (thread.serves(job.queue) || job.queue.threads === 0) return thread;
  }
  return idle && threadsAllowed(job, busy, maxThreads) > 0 ? idle : undefined;
}
