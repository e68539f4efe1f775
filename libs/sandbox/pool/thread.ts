import { MessageChannel, type Worker } from 'node:worker_threads';
import { LRUCache } from 'lru-cache';
import type { Compiled } from '../binary/compile';
import { now } from '../clock';
import { LogBuffer } from '../guest/log-buffer';
import { Masker } from '../domain/masking';
import { TraceBuffer } from '../host/trace';
import type { HttpAnswer, HttpRequest } from '../outbound/exchange';
import { startThread } from '../start-thread';
import { type CallResult, type Failure, MAX_TRACE_BYTES } from '../types';
import { failedResult, type Job, type Queue } from './job';
import { Claim, MemoryGauges } from './memory-gauges';
import type { Notification, PortMessage, ThreadData } from './protocol';
import { Field, Ring, Signal, SLOT_BYTES, SLOTS, State } from './ring';
import { SlotCodec } from './slot-codec';
import { Spinner } from './spinner';

const MAX_KNOWN_PROGRAMS = 1024;
/** How long the main thread may wait for a lone, short call. */
const SPIN_MS = 0.06;

export interface ThreadOwner {
  reuseInstances: boolean;
  /** The thread has started, or has results. */
  onProgress(thread: Thread): void;
  onCrash(thread: Thread, error: Error): void;
  http(request: HttpRequest, allowedHosts: readonly string[], signal: AbortSignal): Promise<HttpAnswer>;
}

/** A body that has its buffer to itself is moved to the thread, and not copied. */
function transferablesOf(answer: HttpAnswer): ArrayBuffer[] {
  if (!('body' in answer)) return [];
  const { buffer, length } = answer.body;
  return length > SLOT_BYTES && length === buffer.byteLength ? [buffer as ArrayBuffer] : [];
}

/** The pool's side of one guest thread. */
export class Thread {
  /** The calls that it has been handed, oldest first. */
  readonly jobs: Job[] = [];
  isOnline = false;
  /** Its running call is taking long, so no other should line up behind it. */
  isSlow = false;
  /** The sum of its calls' expected durations. */
  backlogMs = 0;
  idleSince = now();
  readonly gauges = new MemoryGauges();

  private readonly ring = new Ring();
  private readonly logBuffer = new LogBuffer();
  private readonly traceBuffer = new TraceBuffer();
  private readonly port = new MessageChannel();
  private readonly codec = new SlotCodec(this.ring, this.port.port1);
  private readonly answers = new MessageChannel();
  private readonly ended = new AbortController();
  private readonly jobsByQueue = new Map<Queue, number>();
  private readonly known = new LRUCache<number, Compiled>({
    max: MAX_KNOWN_PROGRAMS,
    dispose: (_compiled, id) => this.post({ forget: id }),
  });
  private readonly spinner = new Spinner(SPIN_MS);
  private readonly worker: Worker;
  /** The slot of the oldest call. */
  private head = 0;
  private messageCount = 0;
  private isWakeDue = false;
  private largestInput = 0;
  private largestTrace = 0;

  constructor(private readonly owner: ThreadOwner) {
    const workerData: ThreadData = {
      ring: this.ring.memory,
      gauges: this.gauges.memory,
      logBuffer: this.logBuffer.memory,
      traceBuffer: this.traceBuffer.memory,
      port: this.port.port2,
      answers: this.answers.port2,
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

  get isEnded(): boolean {
    return this.ended.signal.aborted;
  }

  /** What its shared buffers take: the system gives them pages as they are written, and never takes those back. */
  get bufferBytes(): number {
    return this.largestInput + this.largestTrace;
  }

  get isBlocked(): boolean {
    return Atomics.load(this.ring.signals, Signal.blocked) === 1;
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

  assign(job: Job, compiled: Compiled): void {
    const { ring } = this;
    const { call, profile } = job;
    if (this.known.get(profile.id) !== compiled) this.register(job, compiled);
    const slot = (this.head + this.jobs.length) % SLOTS;
    if (this.codec.writeCall(slot, profile.id, call, this.jobs.length === 0)) this.messageCount++;
    ring.set(slot, Field.messageCount, this.messageCount);
    this.largestInput = Math.max(this.largestInput, call.input.length + (call.replay?.length ?? 0));

    ring.setState(slot, State.ready);
    this.jobs.push(job);
    job.expectedMs = profile.typicalMs;
    this.count(job, 1);
    // Waking costs a system call, so it is done once for all that this turn of the event loop brings.
    if (!this.isWakeDue) setImmediate(this.wake);
    this.isWakeDue = true;
  }

  /** Passes on the results that are ready. */
  collect(settle: (job: Job, result: CallResult) => void): void {
    const { ring } = this;
    while (this.jobs.length > 0 && ring.state(this.head) === State.done) {
      const job = this.jobs[0] as Job;
      const result = this.codec.readResult(this.head, job.call);
      if (result.trace)
        this.largestTrace = Math.max(
          this.largestTrace,
          result.trace === 'too-large' ? MAX_TRACE_BYTES : result.trace.length,
        );
      ring.setState(this.head, State.free);
      this.head = (this.head + 1) % SLOTS;
      this.jobs.shift();
      this.isSlow = false;
      this.count(job, -1);
      settle(job, result);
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
      result.logs = this.logBuffer.lines(new Masker(job.program.secrets), true);
      result.durationMs = now() - (startedAt ?? now());
      result.memoryPeak = ring.get(head, Field.memoryPeak);
      const trace = job.call.record ? this.traceBuffer.read() : undefined;
      if (trace) result.trace = trace === 'too-large' ? trace : Buffer.from(trace);
    }
    return result;
  }

  forget(compiled: Compiled): void {
    for (const [id, known] of [...this.known.entries()]) if (known === compiled) this.known.delete(id);
    if (this.jobs.length === 0) this.releaseMessages();
  }

  async end(): Promise<void> {
    for (const job of this.jobs.splice(0)) this.count(job, -1);
    this.ended.abort();
    await this.worker.terminate();
    this.port.port1.close();
    this.answers.port1.close();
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
    if (notification) void this.answer(notification);
  }

  private async answer(request: HttpRequest): Promise<void> {
    const [job] = this.jobs;
    if (job) job.hasSentRequest = true;
    const answer = await this.owner.http(request, job?.program.allowedHosts ?? [], this.ended.signal);
    this.answers.port1.postMessage(answer, transferablesOf(answer));
    Atomics.add(this.ring.signals, Signal.answers, 1);
    Atomics.notify(this.ring.signals, Signal.answers);
  }

  private register({ program, profile }: Job, compiled: Compiled): void {
    const { timeoutMs, maxMemory, environment, secrets, allowedHosts } = program;
    this.known.set(profile.id, compiled);
    this.post({
      register: profile.id,
      spec: { ...compiled, timeoutMs, maxMemory, environment, secrets, allowedHosts },
    });
  }

  private post(message: PortMessage): void {
    this.port.port1.postMessage(message);
    this.messageCount++;
  }

  private releaseMessages(): void {
    Atomics.store(this.ring.signals, Signal.messagesWhenIdle, this.messageCount);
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
