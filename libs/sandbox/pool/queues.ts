import { type CallResult, OverloadedError } from '../types';
import type { Job, Queue } from './job';

const MAX_WAITERS = 1000;

/** The accepted calls of each queue, and whose turn it is. */
export class Queues {
  private readonly byName = new Map<string, Queue>();
  /** Queues with waiting calls. The first has the next turn. */
  readonly turns = new Set<Queue>();
  /** Calls that were accepted and have not ended. */
  size = 0;

  /** Counts one more call in the named queue, or throws if that is full. */
  admit(name: string, concurrency: number): Queue {
    let queue = this.byName.get(name);
    if (!queue) {
      queue = { name, waiting: [], size: 0, threads: 0 };
      this.byName.set(name, queue);
    }
    if (queue.size >= concurrency + MAX_WAITERS) {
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

  /** Puts calls that were taken back, newest first, ahead of the others. */
  restore(jobs: Job[]): void {
    for (const job of jobs) {
      job.queue.waiting.unshift(job);
      this.turns.add(job.queue);
    }
  }

  /** False if the call was not waiting. */
  remove(job: Job): boolean {
    const { waiting } = job.queue;
    const index = waiting.indexOf(job);
    if (index < 0) return false;
    if (index === 0) waiting.shift();
    else waiting.splice(index, 1);
    if (waiting.length === 0) this.turns.delete(job.queue);
    return true;
  }

  /** Offers calls to `take`, one from each queue in turn, until it takes no more. */
  offer(take: (job: Job) => boolean): void {
    // A queue that is served goes to the back, where this loop meets it again.
    for (const queue of this.turns) {
      const job = queue.waiting.find(({ compiled }) => compiled);
      if (!job || !(this.dropIfAbandoned(job) || take(job))) continue;
      this.remove(job);
      if (this.turns.delete(queue)) this.turns.add(queue);
    }
  }

  /** Whether a queue that has no thread has been waiting for one since before this time. */
  isStarving(since: number, countsOnlyQuick: boolean): boolean {
    const starves = ({ compiled, profile, waitingSince }: Job): boolean =>
      compiled !== undefined && waitingSince < since && (profile.isQuick || !countsOnlyQuick);
    for (const { threads, waiting } of this.turns) {
      if (threads === 0 && waiting.some(starves)) return true;
    }
    return false;
  }

  /** Refuses the calls that have waited for a thread for longer than their time-out, and those whose callers have left. */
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
    }
  }

  resolve(job: Job, result: CallResult): void {
    if (this.release(job)) job.resolve(result);
  }

  reject(job: Job, reason: unknown): void {
    if (this.release(job)) job.reject(reason);
  }

  /** The caller must then remove it. */
  private dropIfAbandoned(job: Job): boolean {
    if (!job.call.connection?.destroyed) return false;
    this.reject(job, new OverloadedError('The caller left before its turn came.'));
    return true;
  }

  private release(job: Job): boolean {
    if (job.isSettled) return false;
    job.isSettled = true;
    if (job.onAbort) job.call.signal?.removeEventListener('abort', job.onAbort);
    job.queue.size--;
    if (job.queue.size === 0) this.byName.delete(job.queue.name);
    this.size--;
    return true;
  }
}
