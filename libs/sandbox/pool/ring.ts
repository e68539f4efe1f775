import { copy } from '../copy';

/** How many calls a thread can be handed at once. */
export const SLOTS = 32;
export const SLOT_BYTES = 32 * 1024;

/**
 * A slot goes from free to ready (by the pool), to taken, running and done (by the thread), and back to free.
 * The pool may take back a ready call or stop a running one. Each contested step is one compare-and-swap,
 * so a call is never both run and taken back, nor both finished and stopped.
 */
export const State = { free: 0, ready: 1, taken: 2, running: 3, done: 4, stopped: 5 } as const;

/** A slot's numbers. It also holds three byte strings, and the lengths of those come first. */
export const Field = {
  flags: 3,
  program: 4,
  /** How many messages the thread must have read from its port before it runs the call. */
  messageCount: 5,
  startedAt: 6,
  durationMs: 7,
  memoryPeak: 8,
  /** Where its byte strings begin. */
  start: 9,
  /** Those of the call's ParkingTerms. */
  budgetMs: 10,
  expectedWaitMs: 11,
} as const;

export const Signal = {
  /** The pool is already due to collect results, so the thread need not notify it again. */
  notified: 0,
  /** One of `Blocked`. */
  blocked: 1,
  answers: 2,
  /** Never changes, so waiting on it is sleeping. */
  never: 3,
  /** How many messages had been sent when the thread last had no call. It may read those at any time. */
  messagesWhenIdle: 4,
} as const;

/** Why a thread waits: for its guest's sleep or request, or for the pool to grant it memory. */
export const Blocked = { no: 0, forGuest: 1, forMemory: 2 } as const;

/** A call's input, its trace to replay or its journal, and its variables; or a result's output, trace and details. */
export type Payload = [Uint8Array, Uint8Array, string];

const FIELDS = 16;
/** States lie a cache line apart. */
const STATE_STRIDE = 16;
const SIGNALS_BYTES = 64;
const STATES_BYTES = 4 * STATE_STRIDE * SLOTS;
const FIELDS_BYTES = 8 * FIELDS * SLOTS;
const DATA_START = SIGNALS_BYTES + STATES_BYTES + FIELDS_BYTES;
/** The overflow area holds one call that is too large for a slot. The system gives it pages only as they are written. */
const OVERFLOW_BYTES = 7 * 1024 * 1024;
const NOTHING = Buffer.alloc(0);

/** The shared memory through which the pool hands calls to one thread, and gets their results. */
export class Ring {
  readonly signals: Int32Array;
  private readonly states: Int32Array;
  private readonly fields: Float64Array;
  private readonly data: Buffer;

  constructor(readonly memory = new SharedArrayBuffer(DATA_START + SLOTS * SLOT_BYTES + OVERFLOW_BYTES)) {
    this.signals = new Int32Array(memory, 0, SIGNALS_BYTES / 4);
    this.states = new Int32Array(memory, SIGNALS_BYTES, STATES_BYTES / 4);
    this.fields = new Float64Array(memory, SIGNALS_BYTES + STATES_BYTES, FIELDS_BYTES / 8);
    this.data = Buffer.from(memory, DATA_START);
  }

  state(slot: number): number {
    return Atomics.load(this.states, slot * STATE_STRIDE);
  }

  setState(slot: number, state: number): void {
    Atomics.store(this.states, slot * STATE_STRIDE, state);
  }

  move(slot: number, from: number, to: number): boolean {
    return Atomics.compareExchange(this.states, slot * STATE_STRIDE, from, to) === from;
  }

  /** False if the slot's state did not change in time. */
  wait(slot: number, state: number, milliseconds: number): boolean {
    return Atomics.wait(this.states, slot * STATE_STRIDE, state, milliseconds) !== 'timed-out';
  }

  wake(slot: number): void {
    Atomics.notify(this.states, slot * STATE_STRIDE);
  }

  get(slot: number, field: number): number {
    return this.fields[slot * FIELDS + field] as number;
  }

  set(slot: number, field: number, value: number): void {
    this.fields[slot * FIELDS + field] = value;
  }

  /** False if the payload may not fit. It must then go through the message port. */
  write(slot: number, [first, second, text]: Payload, isOverflowFree: boolean): boolean {
    const size = first.length + second.length + 3 * text.length;
    if (size > (isOverflowFree ? OVERFLOW_BYTES : SLOT_BYTES)) return false;
    const start = (size > SLOT_BYTES ? SLOTS : slot) * SLOT_BYTES;
    copy(first, 0, first.length, this.data, start);
    copy(second, 0, second.length, this.data, start + first.length);
    this.set(slot, Field.start, start);
    this.set(slot, 0, first.length);
    this.set(slot, 1, second.length);
    this.set(slot, 2, text === '' ? 0 : this.data.write(text, start + first.length + second.length));
    return true;
  }

  /** A view of the first or second part. */
  bytes(slot: number, part: 0 | 1): Buffer {
    const length = this.get(slot, part);
    const start = this.get(slot, Field.start) + (part === 0 ? 0 : this.get(slot, 0));
    return length === 0 ? NOTHING : this.data.subarray(start, start + length);
  }

  text(slot: number): string {
    const length = this.get(slot, 2);
    const start = this.get(slot, Field.start) + this.get(slot, 0) + this.get(slot, 1);
    return length === 0 ? '' : this.data.toString('utf8', start, start + length);
  }
}
