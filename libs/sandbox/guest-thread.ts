import { parentPort, receiveMessageOnPort, workerData } from 'node:worker_threads';
import { now } from './clock';
import { LogBuffer } from './guest/log-buffer';
import { MemoryMeter } from './guest/memory-meter';
import { Runner, type Task } from './guest/runner';
import { JournalWriter } from './host/journal';
import type { BlockingIo } from './host/live-host';
import { TraceBuffer } from './host/trace';
import { bodyBytesOf, type Incoming, type Outgoing, requestsIn, responsesIn } from './outbound/exchange';
import { MemoryGauges } from './pool/memory-gauges';
import type { Notification, PortMessage, ThreadData } from './pool/protocol';
import { Blocked, Field, type Payload, Ring, Signal, SLOTS, State } from './pool/ring';
import { SlotCodec } from './pool/slot-codec';
import { Spinner } from './pool/spinner';

/** While more calls are waiting, results are batched for up to this long before the pool is notified. */
const RESULT_BATCH_MS = 0.25;
/** The thread returns to its event loop this often, where the engine has housekeeping to do. */
const TURN_MS = 200;
/** How long to look for the next call before sleeping. */
const SPIN_MS = 0.2;

const data = workerData as ThreadData;
const ring = new Ring(data.ring);
const codec = new SlotCodec(ring, data.port);
const { signals } = ring;
const notify = (notification: Notification): void => parentPort?.postMessage(notification);

const spinner = new Spinner(SPIN_MS);
const isReady = (): boolean => ring.state(slot) === State.ready;

let slot = 0;
let runs = 0;
let messagesRead = 0;
/** Calls run since the ring was last empty. */
let streak = 0;
/** When the oldest result that the pool has not been notified of was written. */
let unannouncedSince: number | undefined;

function announceResults(): void {
  unannouncedSince = undefined;
  if (Atomics.exchange(signals, Signal.notified, 1) === 0) notify(null);
}

function whileBlocked(reason: number, wait: () => void): void {
  if (unannouncedSince !== undefined) announceResults();
  Atomics.store(signals, Signal.blocked, reason);
  wait();
  Atomics.store(signals, Signal.blocked, Blocked.no);
}

const gauges = new MemoryGauges(data.gauges);
const meter = new MemoryMeter({
  gauges,
  report: () => notify(null),
  awaitGrant: () => whileBlocked(Blocked.forMemory, () => gauges.awaitGrant()),
});

/** It may return early: a long wait is used to collect garbage. */
function block(signal: number, value: number, milliseconds = Infinity): void {
  const limit = meter.hasGarbage ? Math.min(milliseconds, TURN_MS) : milliseconds;
  whileBlocked(Blocked.forGuest, () => {
    if (Atomics.wait(signals, signal, value, limit) === 'timed-out' && limit < milliseconds) meter.tidy();
  });
}

let requests = 0;

function httpWithin(request: Outgoing, holdMs?: number): Incoming | undefined {
  notify({ request, run: runs, holdMs });
  requests++;
  // A stack overflow can abandon a request, so answers are counted and only the last is taken.
  let answered = Atomics.load(signals, Signal.answers);
  while (answered < requests) {
    block(Signal.answers, answered);
    answered = Atomics.load(signals, Signal.answers);
  }
  let answer: Incoming | null = null;
  let next = receiveMessageOnPort(data.answers);
  while (next) {
    answer = next.message as Incoming | null;
    next = receiveMessageOnPort(data.answers);
  }
  if (answer) meter.discard(bodyBytesOf(requestsIn(request)) + bodyBytesOf(responsesIn(answer)));
  return answer ?? undefined;
}

const io: BlockingIo = {
  pause: (milliseconds) => block(Signal.never, 0, milliseconds),
  http: (request) => httpWithin(request) as Incoming,
};

const runner = new Runner({
  io,
  parking: { journal: new JournalWriter(), httpWithin },
  meter,
  logBuffer: new LogBuffer(data.logBuffer),
  traceBuffer: new TraceBuffer(data.traceBuffer),
  reuseInstances: data.reuseInstances,
  onStart(at, memoryBytes): void {
    ring.set(slot, Field.startedAt, at);
    ring.set(slot, Field.memoryPeak, memoryBytes);
    ring.move(slot, State.taken, State.running);
  },
});

/** Gives the payload of the last message that had one. */
function readMessages(count: number): Payload | undefined {
  let posted: Payload | undefined;
  for (; messagesRead < count; messagesRead++) {
    const message = receiveMessageOnPort(data.port)?.message as PortMessage;
    if ('register' in message) runner.register(message.register, message.spec);
    else if ('forget' in message) runner.forget(message.forget);
    else posted = message.payload;
  }
  if (posted) meter.discard(posted[0].length + posted[1].length);
  return posted;
}

function readTask(): Task {
  return codec.readCall(slot, readMessages(ring.get(slot, Field.messageCount)));
}

function tidyWhileIdle(): void {
  readMessages(Atomics.load(signals, Signal.messagesWhenIdle));
  runner.freeMemory();
  meter.tidy();
}

function serve(): void {
  const turnEnds = now() + TURN_MS;
  for (let time = 0; time < turnEnds;) {
    if (!ring.move(slot, State.ready, State.taken)) {
      const state = ring.state(slot);
      if (unannouncedSince !== undefined) announceResults();
      // A lone call suggests a caller who sends the next one as soon as it has the result.
      if (streak === 1 && spinner.shouldSpin()) spinner.until(isReady);
      streak = 0;
      if (state === State.ready || ring.wait(slot, state, (meter.hasGarbage ? 1 : 5) * TURN_MS)) continue;
      tidyWhileIdle();
      break;
    }
    codec.writeResult(slot, runner.run(readTask()));
    // If neither move succeeds, the pool has stopped this call and is ending the thread.
    if (!ring.move(slot, State.running, State.done) && !ring.move(slot, State.taken, State.done)) return;
    slot = (slot + 1) % SLOTS;
    runs++;
    streak++;
    time = now();
    unannouncedSince ??= time;
    if (!isReady() || time - unannouncedSince > RESULT_BATCH_MS) announceResults();
    runner.cleanUp();
    runner.freeMemory();
  }
  setImmediate(serve);
}

notify(null);
serve();
