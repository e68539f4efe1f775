import { createHash } from 'node:crypto';
import type { HttpAnswer, HttpRequest, HttpResponse } from '../outbound/exchange';
import { type KeptBody, MAX_TRACE_BYTES } from '../types';
import { halt, type Host } from './host';
import { BodyKeeper, MAX_KEPT_JSON_BYTES } from './kept-bodies';

const VERSION = 1;
const HEADER_BYTES = 9;
const ENTRY_HEADER_BYTES = 5;
const Entry = { clock: 1, random: 2, request: 3, answer: 4, body: 5 } as const;
const OVERFLOWED = -1;

export interface Exchange {
  method: string;
  url: string;
  bodyHash: string;
  /** Absent if it was empty or not kept. It is no entry of its own, since older readers refuse unknown entries. */
  body?: KeptBody;
  /** Absent when the call timed out while it waited. */
  answer?: HttpAnswer;
}

export interface Trace {
  epochMs: number;
  clock: number[];
  random: Buffer;
  exchanges: Exchange[];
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
    this.bytes[0] = VERSION;
    this.bytes.writeDoubleLE(epochMs, 1);
    Atomics.store(this.length, 0, HEADER_BYTES);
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

const json = (value: unknown): Buffer => Buffer.from(JSON.stringify(value));
const reading = Buffer.alloc(8);

export class RecordingHost implements Host {
  readonly epochMs: number;
  private readonly bodies = new BodyKeeper();

  constructor(
    private readonly host: Host,
    private readonly traceBuffer: TraceBuffer,
  ) {
    this.epochMs = host.epochMs;
    traceBuffer.begin(host.epochMs);
  }

  elapsed(): number {
    const elapsed = this.host.elapsed();
    reading.writeDoubleLE(elapsed);
    this.traceBuffer.append([Entry.clock, reading]);
    return elapsed;
  }

  sleep(nanoseconds: number): void {
    this.host.sleep(nanoseconds);
  }

  random(target: Uint8Array): void {
    this.host.random(target);
    this.traceBuffer.append([Entry.random, target]);
  }

  http(request: HttpRequest): HttpAnswer {
    this.appendRequest(request);
    const answer = this.host.http(request);
    if ('error' in answer) this.traceBuffer.append([Entry.answer, json(answer)]);
    else {
      const { body, ...head } = answer;
      this.traceBuffer.append([Entry.answer, json(head)], [Entry.body, body]);
    }
    return answer;
  }

  private appendRequest({ method, url, body }: HttpRequest): void {
    const exchange: Exchange = { method, url, bodyHash: hashOf(body) };
    const kept = body.length > 0 ? this.bodies.keep(body) : undefined;
    const entry = json({ ...exchange, body: kept });
    if (kept) this.traceBuffer.extend(entry.length - json(exchange).length);
    this.traceBuffer.append([Entry.request, entry]);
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
  if (bytes[0] !== VERSION) throw new RangeError('Unknown version');
  const clock: number[] = [];
  const random: Buffer[] = [];
  const exchanges: Exchange[] = [];
  for (let at = HEADER_BYTES; at < bytes.length;) {
    const kind = bytes[at];
    const start = at + ENTRY_HEADER_BYTES;
    at = start + bytes.readUInt32LE(at + 1);
    if (at > bytes.length) throw new RangeError('Cut short');
    const content = bytes.subarray(start, at);
    const last = exchanges.at(-1);
    if (kind === Entry.clock) clock.push(content.readDoubleLE());
    else if (kind === Entry.random) random.push(content);
    else if (kind === Entry.request) exchanges.push(JSON.parse(content.toString()) as Exchange);
    else if (kind === Entry.answer && last) last.answer = JSON.parse(content.toString()) as HttpAnswer;
    else if (kind === Entry.body && last?.answer) (last.answer as HttpResponse).body = content;
    else throw new RangeError('Unknown entry');
  }
  return { epochMs: bytes.readDoubleLE(1), clock, random: Buffer.concat(random), exchanges };
}
