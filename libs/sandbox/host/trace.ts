import { createHash } from 'node:crypto';
import type { HttpAnswer, HttpResponse } from '../outbound/exchange';
import { type KeptBody, MAX_TRACE_BYTES } from '../types';
import { halt } from './host';
import { MAX_KEPT_JSON_BYTES } from './kept-bodies';

/** A trace keeps the first version unless it has a round, so that the first release can still replay it. */
const Version = { plain: 1, withRounds: 2 } as const;
const HEADER_BYTES = 9;
const ENTRY_HEADER_BYTES = 5;
export const Entry = { clock: 1, random: 2, request: 3, answer: 4, body: 5, round: 6 } as const;
const OVERFLOWED = -1;

export interface Exchange {
  method: string;
  url: string;
  bodyHash: string;
  /** Absent if it was empty or not kept. It is no entry of its own, since older readers refuse unknown entries. */
  body?: KeptBody;
  /** Absent when the call ended, or gave the request up, while it waited. */
  answer?: HttpAnswer;
  /** Only for a request in a round. */
  id?: number;
  /** For such a request: how long its answer took. */
  tookNs?: number;
}

/** Times are in nanoseconds since the call began. `ids` are those of the answers that follow it. */
export interface RoundEntry {
  limitMs?: number;
  startedAt: number;
  endedAt: number;
  ids: number[];
}

export interface RecordedRound {
  limitMs?: number;
  completed: Exchange[];
}

export interface Trace {
  epochMs: number;
  clock: number[];
  random: Buffer;
  exchanges: Exchange[];
  rounds: RecordedRound[];
}

export const hashOf = (bytes: Uint8Array): string => createHash('sha256').update(bytes).digest('hex');

/** A trace as it is written. It lies in shared memory, so it outlives a thread that is stopped. */
export class TraceBuffer {
  private readonly length: Int32Array;
  private readonly bytes: Buffer;
  private limit = MAX_TRACE_BYTES;

  constructor(readonly memory = new SharedArrayBuffer(4 + MAX_TRACE_BYTES + MAX_KEPT_JSON_BYTES)) {
    this.length = new Int32Array(memory, 0, 1);
    this.bytes = Buffer.from(memory, 4);
  }

  begin(epochMs: number): void {
    this.limit = MAX_TRACE_BYTES;
    this.bytes[0] = Version.plain;
    this.bytes.writeDoubleLE(epochMs, 1);
    Atomics.store(this.length, 0, HEADER_BYTES);
  }

  allowRounds(): void {
    this.bytes[0] = Version.withRounds;
  }

  /** Makes room for a request's body, so that keeping it never costs a call its recording. */
  extend(bytes: number): void {
    this.limit = Math.min(this.limit + bytes, this.bytes.length);
  }

  /** The entries become visible together. */
  append(...entries: [kind: number, content: Uint8Array][]): void {
    let end = Atomics.load(this.length, 0);
    for (const [kind, content] of entries) {
      if (end === OVERFLOWED || end + ENTRY_HEADER_BYTES + content.length > this.limit) {
        end = OVERFLOWED;
        break;
      }
      this.bytes[end] = kind;
      this.bytes.writeUInt32LE(content.length, end + 1);
      this.bytes.set(content, end + ENTRY_HEADER_BYTES);
      end += ENTRY_HEADER_BYTES + content.length;
    }
    Atomics.store(this.length, 0, end);
  }

  /** A view, which the next call overwrites. */
  read(): Uint8Array | 'too-large' {
    const length = Atomics.load(this.length, 0);
    return length === OVERFLOWED ? 'too-large' : this.bytes.subarray(0, length);
  }
}

export function parseTrace(trace: Uint8Array): Trace {
  try {
    return readEntries(Buffer.from(trace.buffer, trace.byteOffset, trace.length));
  } catch {
    throw halt('HOST_FUNCTION_ERROR', 'The recording is damaged, or was made by a newer version of Annal.');
  }
}

function readEntries(bytes: Buffer): Trace {
  if (bytes[0] !== Version.plain && bytes[0] !== Version.withRounds) throw new RangeError('Unknown version');
  const clock: number[] = [];
  const random: Buffer[] = [];
  const requests = new RequestEntries();
  for (let at = HEADER_BYTES; at < bytes.length;) {
    const kind = bytes[at];
    const start = at + ENTRY_HEADER_BYTES;
    at = start + bytes.readUInt32LE(at + 1);
    if (at > bytes.length) throw new RangeError('Cut short');
    const content = bytes.subarray(start, at);
    if (kind === Entry.clock) clock.push(content.readDoubleLE());
    else if (kind === Entry.random) random.push(content);
    else requests.read(kind, content);
  }
  const { exchanges, rounds } = requests;
  return { epochMs: bytes.readDoubleLE(1), clock, random: Buffer.concat(random), exchanges, rounds };
}

/** Puts requests together with their answers. */
class RequestEntries {
  readonly exchanges: Exchange[] = [];
  readonly rounds: RecordedRound[] = [];
  /** Those that the next answers belong to. */
  private expected: Exchange[] = [];
  private answered?: Exchange;
  private readonly underWay = new Map<number | undefined, { exchange: Exchange; sentAt: number }>();

  read(kind: number | undefined, content: Buffer): void {
    if (kind === Entry.request) {
      const exchange = JSON.parse(content.toString()) as Exchange;
      this.exchanges.push(exchange);
      if (exchange.id === undefined) this.expected = [];
      this.expected.push(exchange);
    } else if (kind === Entry.round) this.readRound(JSON.parse(content.toString()) as RoundEntry);
    else if (kind === Entry.answer && this.expected[0]) {
      this.answered = this.expected.shift() as Exchange;
      this.answered.answer = JSON.parse(content.toString()) as HttpAnswer;
    } else if (kind === Entry.body && this.answered) (this.answered.answer as HttpResponse).body = content;
    else throw new RangeError('Unknown entry');
  }

  private readRound({ limitMs, startedAt, endedAt, ids }: RoundEntry): void {
    for (const exchange of this.expected) this.underWay.set(exchange.id, { exchange, sentAt: startedAt });
    this.expected = ids.map((id) => {
      const sent = this.underWay.get(id);
      if (!sent) throw new RangeError('Unknown request');
      sent.exchange.tookNs = endedAt - sent.sentAt;
      return sent.exchange;
    });
    this.rounds.push({ limitMs, completed: [...this.expected] });
  }
}
