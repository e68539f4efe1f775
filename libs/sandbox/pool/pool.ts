import type { MemoryBudget } from '#base/memory';
import type { Compiled } from '../binary/compile';
import { now } from '../clock';
import type { RunResult } from '../guest/runner';
import { timeoutFailure } from '../host/host';
import type { Outbound } from '../outbound/outbound';
import { type Failure, OverloadedError, type PoolStats } from '../types';
import { failedResult, type Job, timeLeftFrom } from './job';
import { Ledger } from './ledger';
import { Parking } from './parking';
import { type Conditions, place, threadNeeds } from './placement';
import { Queues } from './queues';
import { Requests } from './requests';
import type { Thread, ThreadOwner } from './thread';
import { Threads } from './threads';
import { WaitingMemory } from './waiting-memory';

/** One timer watches every call, at this interval. */
const WATCH_MS = 5;
/** A thread whose call has run for this long is not expected back soon. */
const SLOW_MS = 5;
/** For this long after a quick call, other calls leave a thread for the next. */
const SPARE_MS = 10_000;

export interface PoolServices {
  reuseInstances: boolean;
  parksCalls: boolean;
  outbound: Pick<Outbound, 'send'>;
  memory: MemoryBudget;
  /** Guests have taken room that caches must give up. */
  onShortage: () => void;
}

/** Decides which thread runs which call, and stops the calls that take too long. */
export class Pool {
  readonly queues: Queues;
  private readonly parking: Parking;
  private readonly waitingMemory: WaitingMemory;
  private readonly ledger: Ledger;
  private readonly threads: Threads;
  private readonly conditions: Conditions;
  private hasRunQuickCall = false;
  private lastQuickCallAt = -Infinity;
  private watchTimer?: NodeJS.Timeout;
  private isDispatchDue = false;
  private relief?: NodeJS.Immediate;
  private readonly onDrained: (() => void)[] = [];

  constructor(
    maxThreads: number,
    { memory, onShortage, outbound, parksCalls, reuseInstances }: PoolServices,
  ) {
    this.conditions = { maxThreads, busy: 0, waiting: 0, mayBatch: true, keepsSpare: false };
    this.ledger = new Ledger(memory, onShortage);
    this.waitingMemory = new WaitingMemory(memory);
    this.queues = new Queues({
      maxThreads,
      hasRoomToPark: (job) => this.waitingMemory.hasRoomFor(job),
      onEnd: (job) => this.parking.end(job),
    });
    const requests = new Requests(outbound, this.waitingMemory);
    this.parking = new Parking(this.queues, requests, this.waitingMemory, parksCalls, this.dispatchSoon);
    const owner: ThreadOwner = {
      reuseInstances,
      http: (job, request) => requests.send(job, request),
      onProgress: (thread) => {
        thread.collect(this.finish);
        if (thread.gauges.isAsking || !this.watchTimer) this.ledger.settle();
        this.dispatch();
      },
      onCrash: (thread, error) => this.recover(thread, error),
    };
    this.threads = new Threads(owner, this.ledger);
    // Later, since the pressure may come from the middle of the pool's own work.
    memory.onPressure(() => (this.relief ??= setImmediate(() => this.giveWay())));
  }

  submit(job: Job): void {
    this.watchTimer ??= setInterval(() => this.watch(), WATCH_MS);
    if (!this.queues.turns.has(job.queue) && this.queues.mayStart(job) && this.tryAssign(job)) return;
    this.queues.push(job);
    if (this.threads.all.length === 0) this.threads.start();
  }

  dispatch(): void {
    if (this.queues.turns.size > 0) this.queues.offer(this.tryAssign);
  }

  abort(job: Job, reason: unknown): void {
    const thread = this.threads.all.find(({ jobs }) => jobs.includes(job));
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
    for (const thread of this.threads.all) thread.forget(compiled);
    this.parking.onEviction(compiled);
  }

  stats(): PoolStats {
    const { all, busy: running, waiting } = this.threads;
    const { size, parked } = this.queues;
    return { threads: all.length, running, waiting, parked, queued: Math.max(0, size - running - parked) };
  }

  async close(): Promise<void> {
    if (this.watchTimer) await new Promise<void>((resolve) => this.onDrained.push(resolve));
    await this.threads.close();
  }

  /** Later, since a call may wake in the middle of the pool's own work, and many often wake together. */
  private readonly dispatchSoon = (): void => {
    if (this.isDispatchDue) return;
    this.isDispatchDue = true;
    queueMicrotask(() => {
      this.isDispatchDue = false;
      this.dispatch();
    });
  };

  private readonly tryAssign = (job: Job): boolean => {
    if (!job.compiled) return false;
    const thread = place(job, this.threads.all, this.conditions);
    if (!thread) return false;
    this.queues.start(job);
    thread.assign(job, job.compiled, this.parking.termsFor(job));
    return true;
  };

  /** Takes the result of one run. */
  private readonly finish = (job: Job, result: RunResult, runStartedAt = 0): void => {
    const { pause } = result;
    job.profile.learn(result, pause !== undefined, job.compiled?.tracksAnySize);
    this.hasRunQuickCall ||= job.profile.isQuick;
    if (!pause) {
      if (job.progress) result.durationMs = now() - job.progress.startedAt;
      this.queues.resolve(job, result);
    } else if (!job.isSettled) this.parking.park(job, result, pause, runStartedAt);
    // The call was still waiting when its module was evicted, so its thread has only learnt of the module since.
    if (job.compiled?.isEvicted) this.forget(job.compiled);
  };

  private watch(): void {
    const { conditions, ledger, queues, threads } = this;
    const time = now();
    let responsive = 0;
    ledger.settle();
    this.waitingMemory.grant();
    if (ledger.isShort) threads.giveWay();
    for (const thread of [...threads.all]) if (this.inspect(thread, time)) responsive++;
    conditions.waiting = threads.waiting;
    conditions.keepsSpare = this.needsSpare(time);
    if (conditions.keepsSpare) responsive = Math.max(0, responsive - 1);
    this.dispatch();
    conditions.busy = threads.busy;
    const maxCount = conditions.maxThreads + conditions.waiting;
    threads.grow(() => threadNeeds(queues.demands(), conditions), responsive, maxCount);
    // Ending a batch would only free the spare thread, which is not for slow programs.
    conditions.mayBatch = !queues.isStarving(time - SLOW_MS, conditions.keepsSpare);
    // Time that a thread takes to start is not held against the calls that wait for it.
    if (threads.all.every(({ isOnline }) => isOnline)) queues.expire(time);
    if (queues.size > 0 || conditions.busy > 0) return;
    clearInterval(this.watchTimer);
    this.watchTimer = undefined;
    for (const resolve of this.onDrained.splice(0)) resolve();
  }

  private needsSpare(time: number): boolean {
    if (this.hasRunQuickCall) this.lastQuickCallAt = time;
    this.hasRunQuickCall = false;
    const { waiting, maxThreads } = this.conditions;
    // With no thread to come, nor one that waits and will be back, other calls would never run.
    if (!this.ledger.hasRoomForThread('first')) return waiting > 0;
    return time - this.lastQuickCallAt < SPARE_MS && this.threads.all.length < maxThreads + waiting;
  }

  /** Stops the thread's call if its time is up. True if the thread can be expected to take a call soon. */
  private inspect(thread: Thread, time: number): boolean {
    thread.collect(this.finish);
    const [job] = thread.jobs;
    if (!job) return thread.isOnline;
    const { timeoutMs } = job.program;
    // A wait for memory counts as time in the queue, and not as time that the guest ran.
    const pausedAt = this.ledger.waitingSince(thread) ?? time;
    const startedAt = thread.startedAt ?? pausedAt;
    const ranFor = pausedAt - startedAt - job.memoryWaitMs;
    if (ranFor >= timeLeftFrom(job, startedAt)) this.stop(thread, timeoutFailure(timeoutMs));
    else if (pausedAt < time && time - job.waitingSince - ranFor > timeoutMs) this.refuseMemory(thread, job);
    else if (ranFor > SLOW_MS || thread.isBlocked) {
      this.queues.restore(thread.takeBack());
      thread.isSlow = true;
      job.profile.noteRunning(ranFor, thread.isBlocked);
    } else return thread.isOnline;
    return false;
  }

  /** A refusal invites the caller to try again, so a call that has made a request fails instead. */
  private refuseMemory(thread: Thread, job: Job): void {
    const message = this.ledger.refuse(`this call, which waited ${job.program.timeoutMs / 1000} s for it`);
    if (!job.hasSentRequest) this.queues.reject(job, new OverloadedError(message));
    this.stop(thread, {
      code: 'TIMEOUT',
      message: `The function was stopped after it had made a request. ${message}`,
    });
  }

  private giveWay(): void {
    this.relief = undefined;
    this.threads.giveWay();
    this.ledger.settle();
  }

  /** Ends the thread's running call, and the thread with it, unless the call has just finished. */
  private stop(thread: Thread, failure: Failure): void {
    const [job] = thread.jobs;
    const result = thread.stop(failure);
    if (!job || !result) return;
    this.queues.restore(thread.takeBack());
    this.threads.end(thread);
    this.finish(job, result);
  }

  private recover(thread: Thread, error: Error): void {
    const failure: Failure = { code: 'HOST_FUNCTION_ERROR', message: `The sandbox failed: ${error.message}` };
    thread.collect(this.finish);
    this.queues.restore(thread.takeBack());
    const lost = [...thread.jobs];
    this.threads.end(thread);
    // When no thread can start, waiting would never end.
    if (!thread.isOnline && !this.threads.all.some(({ isOnline }) => isOnline)) {
      lost.push(...[...this.queues.turns].flatMap(({ waiting, woken }) => [...woken, ...waiting]));
    }
    for (const job of lost) {
      this.queues.remove(job);
      this.queues.resolve(job, failedResult(job, failure));
    }
  }
}
