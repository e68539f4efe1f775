import { availableParallelism } from 'node:os';
import type { Compiled } from '../binary/compile';
import { now } from '../clock';
import { timeoutFailure } from '../host/host';
import type { CallResult, Failure, PoolStats } from '../types';
import { failedResult, type Job } from './job';
import { place, threadsAllowed } from './placement';
import { Queues } from './queues';
import { Thread, type ThreadOwner } from './thread';

/** One timer watches every call, at this interval. */
const WATCH_MS = 5;
/** A thread whose call has run for this long is not expected back soon. */
const SLOW_MS = 5;
const IDLE_MS = 10_000;
const KEPT_THREADS = 1;
const CORES = availableParallelism();

/** Decides which thread runs which call, and when threads start and end. */
export class Pool {
  readonly queues = new Queues();
  private readonly threads: Thread[] = [];
  private readonly ending = new Set<Promise<void>>();
  private readonly owner: ThreadOwner;
  /** Batching can keep every thread busy for ever, so it is turned off while some queue cannot get a thread. */
  private mayBatch = true;
  private watchTimer?: NodeJS.Timeout;
  private idleTimer?: NodeJS.Timeout;
  private readonly onDrained: (() => void)[] = [];

  constructor(
    private readonly maxThreads: number,
    services: Pick<ThreadOwner, 'http' | 'reuseInstances'>,
  ) {
    this.owner = {
      ...services,
      onProgress: (thread) => {
        thread.collect(this.finish);
        this.dispatch();
      },
      onCrash: (thread, error) => this.recover(thread, error),
    };
  }

  submit(job: Job): void {
    this.watchTimer ??= setInterval(() => this.watch(), WATCH_MS);
    if (job.queue.waiting.length === 0 && this.tryAssign(job)) return;
    this.queues.push(job);
    if (this.threads.length === 0) this.startThread();
  }

  dispatch(): void {
    if (this.queues.turns.size > 0) this.queues.offer(this.tryAssign);
  }

  abort(job: Job, reason: unknown): void {
    const thread = this.threads.find(({ jobs }) => jobs.includes(job));
    if (thread) {
      this.queues.restore(thread.takeBack());
      thread.collect(this.finish);
    }
    this.queues.remove(job);
    this.queues.reject(job, reason);
    if (thread?.jobs[0] === job)
      this.stop(thread, { code: 'FUNCTION_ERROR', message: 'The call was stopped.' });
    this.dispatch();
  }

  forget(compiled: Compiled): void {
    for (const thread of this.threads) thread.forget(compiled);
  }

  stats(): PoolStats {
    const running = this.busy;
    return { threads: this.threads.length, running, queued: Math.max(0, this.queues.size - running) };
  }

  async close(): Promise<void> {
    if (this.watchTimer) await new Promise<void>((resolve) => this.onDrained.push(resolve));
    clearInterval(this.idleTimer);
    for (const thread of [...this.threads]) this.end(thread);
    await Promise.all(this.ending);
  }

  private get busy(): number {
    return this.threads.filter(({ jobs }) => jobs.length > 0).length;
  }

  private readonly tryAssign = (job: Job): boolean => {
    if (!job.compiled) return false;
    const thread = place(job, this.threads, this.maxThreads, this.mayBatch);
    thread?.assign(job, job.compiled);
    return thread !== undefined;
  };

  private readonly finish = (job: Job, result: CallResult): void => {
    job.profile.learn(result);
    this.queues.resolve(job, result);
  };

  private watch(): void {
    const time = now();
    let responsive = 0;
    for (const thread of [...this.threads]) {
      thread.collect(this.finish);
      const [job] = thread.jobs;
      const ranFor = time - (thread.startedAt ?? time);
      if (job && ranFor >= job.program.timeoutMs) this.stop(thread, timeoutFailure(job.program.timeoutMs));
      else if (job && (ranFor > SLOW_MS || thread.isBlocked)) {
        this.queues.restore(thread.takeBack());
        thread.isSlow = true;
      } else if (thread.isOnline) responsive++;
    }
    this.dispatch();
    this.grow(responsive);
    this.mayBatch = !this.queues.isStarving(time - SLOW_MS);
    // Time that a thread takes to start is not held against the calls that wait for it.
    if (this.threads.every(({ isOnline }) => isOnline)) this.queues.expire(time);
    if (this.queues.size > 0 || this.busy > 0) return;
    clearInterval(this.watchTimer);
    this.watchTimer = undefined;
    for (const resolve of this.onDrained.splice(0)) resolve();
  }

  /** More threads than cores help only while others are held up. `responsive` counts those that are not. */
  private grow(responsive: number): void {
    if (responsive >= CORES || this.queues.turns.size === 0) return;
    const { busy } = this;
    let wanted = 0;
    for (const { waiting } of this.queues.turns) {
      const job = waiting.find(({ compiled }) => compiled);
      if (job) wanted += Math.min(waiting.length, threadsAllowed(job, busy + wanted, this.maxThreads));
    }
    const starting = this.threads.filter(({ isOnline }) => !isOnline).length;
    const room = this.maxThreads - this.threads.length;
    for (let more = Math.min(Math.min(wanted, 2 * CORES - responsive) - starting, room); more > 0; more--) {
      this.startThread();
    }
  }

  private startThread(): void {
    this.threads.push(new Thread(this.owner));
    this.idleTimer ??= setInterval(() => this.endIdleThreads(), IDLE_MS / 2).unref();
  }

  private endIdleThreads(): void {
    for (const thread of this.threads.slice(KEPT_THREADS)) {
      if (thread.jobs.length === 0 && now() - thread.idleSince > IDLE_MS) this.end(thread);
    }
  }

  /** Ends the thread's running call, and the thread with it, unless the call has just finished. */
  private stop(thread: Thread, failure: Failure): void {
    const [job] = thread.jobs;
    const result = thread.stop(failure);
    if (!job || !result) return;
    this.queues.restore(thread.takeBack());
    this.end(thread);
    this.finish(job, result);
  }

  private recover(thread: Thread, error: Error): void {
    const failure: Failure = { code: 'HOST_FUNCTION_ERROR', message: `The sandbox failed: ${error.message}` };
    thread.collect(this.finish);
    this.queues.restore(thread.takeBack());
    const lost = [...thread.jobs];
    this.end(thread);
    // When no thread can start, waiting would never end.
    if (!thread.isOnline && !this.threads.some(({ isOnline }) => isOnline)) {
      lost.push(...[...this.queues.turns].flatMap(({ waiting }) => waiting));
    }
    for (const job of lost) {
      this.queues.remove(job);
      this.queues.resolve(job, failedResult(job, failure));
    }
  }

  private end(thread: Thread): void {
    this.threads.splice(this.threads.indexOf(thread), 1);
    const ending = thread.end().finally(() => this.ending.delete(ending));
    this.ending.add(ending);
  }
}
