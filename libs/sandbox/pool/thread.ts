import { MessageChannel, type Worker } from 'node:worker_threads';
import type { Compiled } from '../binary/compile';
import { now } from '../clock';
import type { RunResult } from '../guest/runner';
import type { ParkingTerms } from '../host/parking-host';
import type { Incoming, Outgoing } from '../outbound/exchange';
import { startThread } from '../start-thread';
import type { CallResult, Failure } from '../types';
import { AnswerLine } from './answer-line';
import { CallBuffers } from './call-buffers';
import { failedResult, type Job, type Queue } from './job';
import { Mailbox } from './mailbox';
import { Claim, MemoryGauges } from './memory-gauges';
import type { BlockingRequest, Notification, ThreadData } from './protocol';
import { Blocked, Field, Ring, Signal, SLOTS, State } from './ring';
import { SlotCodec } from './slot-codec';
import { Spinner } from './spinner';

/** How long the main thread may wait for a lone, short call. */
const SPIN_MS = 0.06;

export interface ThreadOwner {
  reuseInstances: boolean;
  /** The thread has started, or has results. */
  onProgress(thread: Thread): void;
  onCrash(thread: Thread, error: Error): void;
  http(job: Job, request: Outgoing): Promise<Incoming>;
}

/** The pool's side of one guest thread. */
export class Thread {
  /** The calls that it has been handed, oldest first. */
  readonly jobs: Job[] = [];
  isOnline = false;
  isEnded = false;
  /** Its running call is taking long, so no other should line up behind it. */
  isSlow = false;
  /** The sum of its calls' expected durations. */
  backlogMs = 0;
  idleSince = now();
  readonly gauges = new MemoryGauges();
  readonly buffers = new CallBuffers();

  private readonly ring = new Ring();
  private readonly port = new MessageChannel();
  private readonly codec = new SlotCodec(this.ring, this.port.port1);
  private readonly mailbox = new Mailbox(this.port.port1);
  private readonly answers = new AnswerLine(this.ring.signals);
  private readonly jobsByQueue = new Map<Queue, number>();
  private readonly spinner = new Spinner(SPIN_MS);
  private readonly worker: Worker;
  /** The slot of the oldest call. */
  private head = 0;
  private runsCollected = 0;
  private isWakeDue = false;

  constructor(private readonly owner: ThreadOwner) {
    const workerData: ThreadData = {
      ring: this.ring.memory,
      gauges: this.gauges.memory,
      logBuffer: this.buffers.logs.memory,
      traceBuffer: this.buffers.trace.memory,
      port: this.port.port2,
      answers: this.answers.threadsEnd,
      reuseInstances: owner.reuseInstances,
    };
    this.worker = startThread('guest-thread', {
      workerData,
      transferList: [workerData.port, workerData.answers],
    })
      .on('message', (notification: Notification) => this.onNotification(notification))
      .on('error', (error) => this.isEnded || owner.onCrash(this, error));
    // The pool's timer keeps the process alive while there are calls.
    this.worker.unref();
  }

  /** False too while it frees the memory of a large call. */
  get isReady(): boolean {
    return this.isOnline && this.gauges.claim === Claim.none;
  }

  get isBlocked(): boolean {
    return Atomics.load(this.ring.signals, Signal.blocked) !== Blocked.no;
  }

  get awaitsMemory(): boolean {
    return Atomics.load(this.ring.signals, Signal.blocked) === Blocked.forMemory;
  }

  /** When the oldest call's guest started, if it is running. */
  get startedAt(): number | undefined {
    return this.ring.state(this.head) === State.running
      ? this.ring.get(this.head, Field.startedAt)
      : undefined;
  }

  serves(queue: Queue): boolean {
    return this.jobsByQueue.has(queue);
  }

  assign(job: Job, compiled: Compiled, terms: ParkingTerms): void {
    const { ring, mailbox } = this;
    const { call, profile } = job;
    mailbox.introduce(job, compiled);
    const slot = (this.head + this.jobs.length) % SLOTS;
    if (this.codec.writeCall(slot, profile.id, call, terms, this.jobs.length === 0)) mailbox.count++;
    ring.set(slot, Field.messageCount, mailbox.count);
    this.buffers.noteInput(call.input.length + ((call.replay ?? terms.journal)?.length ?? 0));

    ring.setState(slot, State.ready);
    this.jobs.push(job);
    job.expectedMs = profile.typicalMs;
    this.count(job, 1);
    // Waking costs a system call, so it is done once for all that this turn of the event loop brings.
    if (!this.isWakeDue) setImmediate(this.wake);
    this.isWakeDue = true;
  }

  /** Passes on the results that are ready. */
  collect(settle: (job: Job, result: RunResult, runStartedAt: number) => void): void {
    const { ring } = this;
    while (this.jobs.length > 0 && ring.state(this.head) === State.done) {
      const job = this.jobs[0] as Job;
      const result = this.codec.readResult(this.head, job.call);
      const runStartedAt = ring.get(this.head, Field.startedAt);
      this.buffers.noteResult(result);
      ring.setState(this.head, State.free);
      this.head = (this.head + 1) % SLOTS;
      this.runsCollected++;
      this.jobs.shift();
      this.isSlow = false;
      this.count(job, -1);
      settle(job, result, runStartedAt);
    }
  }

  /** Takes back the calls that have not started, newest first. */
  takeBack(): Job[] {
    const taken: Job[] = [];
    while (this.jobs.length > 0) {
      if (!this.ring.move((this.head + this.jobs.length - 1) % SLOTS, State.ready, State.free)) break;
      const job = this.jobs.pop() as Job;
      this.count(job, -1);
      taken.push(job);
    }
    return taken;
  }

  /** Stops the oldest call, unless it has just finished. The thread must then be ended. */
  stop(failure: Failure): CallResult | undefined {
    const { ring, head, startedAt } = this;
    const job = this.jobs[0];
    const wasRunning = !ring.move(head, State.taken, State.stopped);
    if (!job || (wasRunning && !ring.move(head, State.running, State.stopped))) return undefined;
    const result = failedResult(job, failure);
    if (wasRunning) {
      this.buffers.salvage(job, result);
      result.durationMs = now() - (startedAt ?? now());
      result.memoryPeak = Math.max(result.memoryPeak, ring.get(head, Field.memoryPeak));
    }
    return result;
  }

  forget(compiled: Compiled): void {
    this.mailbox.forget(compiled);
    if (this.jobs.length === 0) this.releaseMessages();
  }

  async end(): Promise<void> {
    for (const job of this.jobs.splice(0)) this.count(job, -1);
    this.isEnded = true;
    await this.worker.terminate();
    this.port.port1.close();
    this.answers.close();
  }

  private readonly wake = (): void => {
    const { ring, head, jobs } = this;
    this.isWakeDue = false;
    const awaitsResult = jobs.length === 1 && this.backlogMs < SPIN_MS / 2 && this.spinner.shouldSpin();
    if (awaitsResult) Atomics.store(ring.signals, Signal.notified, 1);
    let next = 0;
    while (next < jobs.length - 1 && ring.state((head + next) % SLOTS) === State.done) next++;
    ring.wake((head + next) % SLOTS);
    if (!awaitsResult) return;
    this.spinner.until(() => ring.state(head) === State.done);
    this.onNotification(null);
  };

  private onNotification(notification: Notification): void {
    if (this.isEnded) return;
    this.isOnline = true;
    Atomics.store(this.ring.signals, Signal.notified, 0);
    // This comes first, so that the oldest call is the one that made the request.
    this.owner.onProgress(this);
    if (notification) this.answer(notification);
  }

  private answer({ request, run, holdMs }: BlockingRequest): void {
    // A stack overflow can end a call between its request and its wait.
    const job = run === this.runsCollected ? this.jobs[0] : undefined;
    if (job && !job.isSettled) this.answers.pass(this.owner.http(job, request), holdMs);
    else this.answers.pass(Promise.resolve({ error: 'the call has ended' }));
  }

  private releaseMessages(): void {
    Atomics.store(this.ring.signals, Signal.messagesWhenIdle, this.mailbox.count);
  }

  private count({ queue, expectedMs }: Job, change: 1 | -1): void {
    const before = this.jobsByQueue.get(queue) ?? 0;
    if (before + change === 0) this.jobsByQueue.delete(queue);
    else this.jobsByQueue.set(queue, before + change);
    if (before === 0 || before + change === 0) queue.threads += change;
    this.backlogMs = this.jobs.length === 0 ? 0 : this.backlogMs + change * expectedMs;
    if (this.jobs.length > 0) return;
    this.idleSince = now();
    this.releaseMessages();
  }
}
