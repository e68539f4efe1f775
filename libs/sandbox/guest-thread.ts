import { parentPort, receiveMessageOnPort, workerData } from 'node:worker_threads';
import { now } from './clock';
import { Journal } from './guest/log-buffer';
import { Runner, type Task } from './guest/runner';
import type { Outside } from './host/live-host';
import { Tape } from './host/trace';
import type { HttpAnswer } from './outbound/exchange';
import type { Letter, Notice, ThreadData } from './pool/protocol';
import { Field, type Parts, Ring, Signal, SLOTS, State } from './pool/ring';
import { Slots } from './pool/slot-codec';
import { Spinner } from './pool/spinner';

/** While more calls are ready, results gather for this long before the pool is told. */
const GATHER_MS = 0.25;
/** The thread returns to its event loop this often, where the engine has housekeeping to do. */
const TURN_MS = 200;
/** How long to look for the next call before sleeping. */
const SPIN_MS = 0.2;

const data = workerData as ThreadData;
const ring = new Ring(data.ring);
const slots = new Slots(ring, data.mail);
const { signals } = ring;
const tell = (notice: Notice): void => parentPort?.postMessage(notice);

const spinner = new Spinner(SPIN_MS);
const isReady = (): boolean => ring.state(slot) === State.ready;

let slot = 0;
let lettersRead = 0;
/** Calls run since the ring was last empty. */
let streak = 0;
let untoldSince: number | undefined;

function announceResults(): void {
  untoldSince = undefined;
  if (Atomics.exchange(signals, Signal.rung, 1) === 0) tell(null);
}

function block(signal: number, value: number, milliseconds?: number): void {
  if (untoldSince !== undefined) announceResults();
  Atomics.store(signals, Signal.blocked, 1);
  Atomics.wait(signals, signal, value, milliseconds);
  Atomics.store(signals, Signal.blocked, 0);
}

let requests = 0;
const outside: Outside = {
  pause: (milliseconds) => block(Signal.never, 0, milliseconds),
  http(request) {
    tell(request);
    requests++;
    // A stack overflow can abandon a request, so answers are counted and only the last is taken.
    for (let seen; (seen = Atomics.load(signals, Signal.answers)) < requests;) block(Signal.answers, seen);
    let answer: unknown;
    for (let next; (next = receiveMessageOnPort(data.answers));) answer = next.message;
    return answer as HttpAnswer;
  },
};

const runner = new Runner({
  outside,
  journal: new Journal(data.journal),
  tape: new Tape(data.tape),
  reuseInstances: data.reuseInstances,
  onStart(at, memoryBytes): void {
    ring.set(slot, Field.startedAt, at);
    ring.set(slot, Field.memoryPeak, memoryBytes);
    ring.move(slot, State.taken, State.running);
  },
});

function readTask(): Task {
  let mailed: Parts | undefined;
  for (; lettersRead < ring.get(slot, Field.letters); lettersRead++) {
    const letter = receiveMessageOnPort(data.mail)?.message as Letter;
    if ('define' in letter) runner.define(letter.define, letter.definition);
    else if ('forget' in letter) runner.forget(letter.forget);
    else mailed = letter.parts;
  }
  return slots.readCall(slot, mailed);
}

function serve(): void {
  const turnEnds = now() + TURN_MS;
  for (let time = 0; time < turnEnds;) {
    if (!ring.move(slot, State.ready, State.taken)) {
      const state = ring.state(slot);
      if (untoldSince !== undefined) announceResults();
      // Calls that come one at a time come from a caller who waits for each.
      if (streak === 1 && spinner.isWilling()) spinner.until(isReady);
      streak = 0;
      if (state !== State.ready && !ring.wait(slot, state, 5 * TURN_MS)) break;
      continue;
    }
    slots.writeOutcome(slot, runner.run(readTask()));
    // Failing both, the pool has stopped this call, and is ending the thread.
    if (!ring.move(slot, State.running, State.done) && !ring.move(slot, State.taken, State.done)) return;
    slot = (slot + 1) % SLOTS;
    streak++;
    time = now();
    untoldSince ??= time;
    if (!isReady() || time - untoldSince > GATHER_MS) announceResults();
    runner.tidy();
  }
  setImmediate(serve);
}

tell(null);
serve();
