import { now } from '../clock';
import { MAX_PARKED_CALLS } from '../domain/parking-rules';
import { concurrencyOf } from '../domain/thread-shares';
import { timeoutFailure } from '../host/host';
import { type CallResult, OverloadedError, type Program } from '../types';
import { failedResult, type Job, type Queue, timeLeftFrom } from './job';
import type { Profile } from './profile';

const MAX_WAITERS = 1000;

/** A queue's next call, and how many of its calls could use a thread. */
export interface Demand {
  job: Job;
  calls: number;
}

export interface QueuesOwner {
  readonly maxThreads: number;
  hasRoomToPark(job: Job): boolean;
  onEnd(job: Job): void;
}

/** Batching passes `maxConcurrency` only in appearance, since one thread runs one call at a time. */
function isBatchable({ program, profile, queue }: Job): boolean {
  return program.maxConcurrency !== undefined && profile.seldomWaits && queue.batched === queue.started;
}

/** The accepted calls of each queue, and whose turn it is. */
export class Queues {
  private readonly byName = new Map<string, Queue>();
  /** Queues with calls that need a thread. The first has the next turn. */
  readonly turns = new Set<Queue>();
  /** Calls that were accepted and have not ended. */
  size = 0;
  parked = 0;

  constructor(private readonly owner: QueuesOwner) {}

  /** Counts one more call in the program's queue, or throws if that is full. */
  admit(program: Program, profile: Profile): Queue {
    const { queue: name } = program;
    let queue = this.byName.get(name);
    if (!queue) {
      queue = { name, waiting: [], woken: [], size: 0, started: 0, batched: 0, parked: 0, threads: 0 };
      this.byName.set(name, queue);
    }
    const places = profile.isLikelyToPark
      ? this.limitOf(program)
      : queue.parked + concurrencyOf(program.maxConcurrency, this.owner.maxThreads);
    if (queue.size >= places + MAX_WAITERS) {
      throw new OverloadedError(
        `${MAX_WAITERS} calls are already waiting for this function. Try again, or raise config.max_concurrency.`,
      );
    }
    queue.size++;
    this.size++;
    return queue;
  }

  /** The named queue's calls that were accepted and have not ended. */
  sizeOf(name: string): number {
    return this.byName.get(name)?.size ?? 0;
  }

  push(job: Job): void {
    job.queue.waiting.push(job);
    this.turns.add(job.queue);
  }

  /** Whether a call that has not started may, if there is a thread for it. */
  mayStart(job: Job): boolean {
    const { queue, program } = job;
    // It would keep its thread, which the calls that have started will need.
    if (queue.parked > 0 && !this.owner.hasRoomToPark(job)) return false;
    return queue.started < this.limitOf(program) || isBatchable(job);
  }

  /** Comes before the call is handed to a thread. */
  start(job: Job): void {
    if (job.hasStarted) return;
    job.isBatched = isBatchable(job);
    this.countStarted(job, 1);
  }

  park(job: Job): void {
    this.countParked(job, 1);
    job.call.background?.onParked();
  }

  wake(job: Job): void {
    this.countParked(job, -1);
    job.waitingSince = now();
    job.queue.woken.push(job);
    this.turns.add(job.queue);
    job.call.background?.onWoken();
  }

  /** Puts calls that were taken back, newest first, ahead of the others. */
  restore(jobs: Job[]): void {
    for (const job of jobs) {
      if (!job.progress && job.hasStarted) this.countStarted(job, -1);
      (job.progress ? job.queue.woken : job.queue.waiting).unshift(job);
      this.turns.add(job.queue);
    }
  }

  /** False if the call was not waiting for a thread. */
  remove(job: Job): boolean {
    const { waiting, woken } = job.queue;
    const line = job.progress ? woken : waiting;
    const index = line.indexOf(job);
    if (index < 0) return false;
    if (index === 0) line.shift();
    else line.splice(index, 1);
    if (waiting.length + woken.length === 0) this.turns.delete(job.queue);
    return true;
  }

  /** Offers calls to `take`, one from each queue in turn, until it takes no more. */
  offer(take: (job: Job) => boolean): void {
    // A queue that is served goes to the back, where this loop meets it again.
    for (const queue of this.turns) {
      const job = this.nextOf(queue);
      if (!job || !(this.dropIfAbandoned(job) || take(job))) continue;
      this.remove(job);
      if (this.turns.delete(queue)) this.turns.add(queue);
    }
  }

  *demands(): Iterable<Demand> {
    for (const queue of this.turns) {
      const job = this.nextOf(queue);
      if (!job) continue;
      const places = Math.max(job.progress ? 0 : 1, this.limitOf(job.program) - queue.started);
      yield { job, calls: queue.woken.length + Math.min(queue.waiting.length, places) };
    }
  }

  /** Whether a queue that has no thread has been waiting for one since before this time. */
  isStarving(since: number, countsOnlyQuick: boolean): boolean {
    for (const queue of this.turns) {
      const job = queue.threads === 0 ? this.nextOf(queue) : undefined;
      if (job && job.waitingSince < since && (job.profile.isQuick || !countsOnlyQuick)) return true;
    }
    return false;
  }

  /** Ends the calls that have waited for a thread for too long, and those whose callers left before they started. */
  expire(time: number): void {
    for (const queue of this.turns) {
      const late = queue.waiting.filter(
        (job) =>
          this.dropIfAbandoned(job) || (job.compiled && time - job.waitingSince > job.program.timeoutMs),
      );
      for (const job of late) {
        this.remove(job);
        const message = `The call waited ${job.program.timeoutMs / 1000} s for its turn. Try again, or raise config.max_concurrency.`;
        this.reject(job, new OverloadedError(message));
      }
      for (const job of queue.woken.filter((woken) => timeLeftFrom(woken, time) <= 0)) {
        this.remove(job);
        this.resolve(job, failedResult(job, timeoutFailure(job.program.timeoutMs)));
      }
    }
  }

  resolve(job: Job, result: CallResult): void {
    if (this.release(job)) job.resolve(result);
  }

  reject(job: Job, reason: unknown): void {
    if (this.release(job)) job.reject(reason);
  }

  /** How many of the program's calls may have started and not ended. */
  private limitOf({ maxConcurrency }: Program): number {
    return maxConcurrency ?? concurrencyOf(undefined, this.owner.maxThreads) + MAX_PARKED_CALLS;
  }

  private nextOf({ woken, waiting }: Queue): Job | undefined {
    if (woken.length > 0) return woken[0];
    const job = waiting.find(({ compiled }) => compiled);
    return job && this.mayStart(job) ? job : undefined;
  }

  private countStarted(job: Job, change: 1 | -1): void {
    job.hasStarted = change > 0;
    job.queue.started += change;
    if (job.isBatched) job.queue.batched += change;
  }

  private countParked(job: Job, change: 1 | -1): void {
    job.isParked = change > 0;
    job.queue.parked += change;
    this.parked += change;
  }

  /** The caller must then remove it. */
  private dropIfAbandoned(job: Job): boolean {
    if (job.progress || !job.call.connection?.destroyed) return false;
    this.reject(job, new OverloadedError('The caller left before its turn came.'));
    return true;
  }

  private release(job: Job): boolean {
    if (job.isSettled) return false;
    job.isSettled = true;
    if (job.onAbort) job.call.signal?.removeEventListener('abort', job.onAbort);
    if (job.hasStarted) this.countStarted(job, -1);
    if (job.isParked) this.countParked(job, -1);
    this.owner.onEnd(job);
    job.queue.size--;
    if (job.queue.size === 0) this.byName.delete(job.queue.name);
    this.size--;
    return true;
  }
}
