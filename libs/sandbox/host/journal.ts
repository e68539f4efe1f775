import { MAX_JOURNAL_BYTES } from '../domain/parking-rules';
import type { HttpAnswer, HttpResponse, Incoming } from '../outbound/exchange';

// A journal holds what a call has asked of its host and been told, in order, so that the same guest can be led to the
// same place again. Unlike a trace it is never stored, has the sleeps too, and allows no other order.

export const Step = { clock: 1, random: 2, sleep: 3, request: 4, answer: 5, body: 6, ids: 7 } as const;

/** The call's start, on the wall clock and on the process's. */
const HEADER_BYTES = 16;
const STEP_HEADER_BYTES = 5;

export interface CallStart {
  epochMs: number;
  startedAt: number;
}

function stepHeader(kind: number, length: number): Buffer {
  const header = Buffer.allocUnsafe(STEP_HEADER_BYTES);
  header[0] = kind;
  header.writeUInt32LE(length, 1);
  return header;
}

function stepsOf(answer: Incoming): [kind: number, content: Uint8Array][] {
  if (Array.isArray(answer)) {
    const ids = Buffer.from(JSON.stringify(answer.map(({ id }) => id)));
    return [[Step.ids, ids], ...answer.flatMap((completion) => stepsOf(completion.answer))];
  }
  if ('error' in answer) return [[Step.answer, Buffer.from(JSON.stringify(answer))]];
  const { body, ...head } = answer;
  return [
    [Step.answer, Buffer.from(JSON.stringify(head))],
    [Step.body, body],
  ];
}

/** Completes a journal that ends with a request or a round. */
export function withAnswer(journal: Uint8Array, answer: Incoming): Buffer {
  const steps = stepsOf(answer).flatMap(([kind, content]) => [stepHeader(kind, content.length), content]);
  return Buffer.concat([journal, ...steps]);
}

/** Writes the journals of one thread's calls, one at a time. */
export class JournalWriter {
  private readonly bytes = Buffer.allocUnsafeSlow(MAX_JOURNAL_BYTES);
  /** Infinity once a step did not fit. */
  private length = HEADER_BYTES;

  /** Negative once the journal is incomplete. */
  get room(): number {
    return MAX_JOURNAL_BYTES - this.length;
  }

  begin(earlier?: Uint8Array): void {
    this.length = earlier?.length ?? HEADER_BYTES;
    if (earlier && this.room >= 0) this.bytes.set(earlier);
  }

  /** For a call that cannot be parked, and so need not pay for a journal. */
  abandon(): void {
    this.length = Infinity;
  }

  append(kind: number, content: Uint8Array): void {
    const at = this.reserve(kind, content.length);
    if (at !== undefined) this.bytes.set(content, at);
  }

  appendNumber(kind: number, value: number): void {
    const at = this.reserve(kind, 8);
    if (at !== undefined) this.bytes.writeDoubleLE(value, at);
  }

  appendAnswer(answer: Incoming): void {
    if (this.room >= 0) for (const [kind, content] of stepsOf(answer)) this.append(kind, content);
  }

  /** A view, which the next call overwrites. */
  read({ epochMs, startedAt }: CallStart): Uint8Array {
    this.bytes.writeDoubleLE(epochMs, 0);
    this.bytes.writeDoubleLE(startedAt, 8);
    return this.bytes.subarray(0, this.length);
  }

  private reserve(kind: number, length: number): number | undefined {
    if (STEP_HEADER_BYTES + length > this.room) return void this.abandon();
    this.bytes[this.length] = kind;
    const at = this.bytes.writeUInt32LE(length, this.length + 1);
    this.length = at + length;
    return at;
  }
}

export class JournalReader implements CallStart {
  readonly epochMs: number;
  readonly startedAt: number;
  private readonly bytes: Buffer;
  private at = HEADER_BYTES;

  constructor(journal: Uint8Array) {
    this.bytes = Buffer.from(journal.buffer, journal.byteOffset, journal.length);
    this.epochMs = this.bytes.readDoubleLE(0);
    this.startedAt = this.bytes.readDoubleLE(8);
  }

  get isAtEnd(): boolean {
    return this.at >= this.bytes.length;
  }

  /** The next step's content, if it is of this kind. */
  take(kind: number): Buffer | undefined {
    if (this.bytes[this.at] !== kind) return undefined;
    const start = this.at + STEP_HEADER_BYTES;
    this.at = start + this.bytes.readUInt32LE(this.at + 1);
    return this.bytes.subarray(start, this.at);
  }

  /** Comes after a request or a round. */
  takeIncoming(): Incoming {
    const ids = this.take(Step.ids);
    if (!ids) return this.takeAnswer();
    return (JSON.parse(ids.toString()) as number[]).map((id) => ({ id, answer: this.takeAnswer() }));
  }

  private takeAnswer(): HttpAnswer {
    const answer = JSON.parse((this.take(Step.answer) as Buffer).toString()) as HttpAnswer;
    const body = this.take(Step.body);
    if (body) (answer as HttpResponse).body = body;
    return answer;
  }
}
