import {
  type Bytes,
  host,
  MAX_FETCH_BODY_BYTES,
  MAX_FETCH_HEAD_BYTES,
  MAX_FETCHES,
  readAll,
  Sink,
  Source,
  write,
} from './host';
import { encode } from './web/encoding';

export interface Outgoing {
  method: string;
  url: string;
  headers: Record<string, string>;
  body?: Uint8Array;
  stopsAtRedirect?: boolean;
}

export interface Answer {
  status: number;
  headers: Record<string, string>;
  cookies?: string[];
  finalUrl?: string;
  body: Bytes;
}

interface Exchange {
  head: Uint8Array;
  body: Uint8Array;
  /** Once the host has it. */
  id?: number;
  settle(answer: Answer | { error: string }): void;
}

const underWay = new Map<number, Exchange>();
/** Those for which the host has no room yet. */
const queue: Exchange[] = [];
let bodyBytes = 0;

export const countUnderWay = (): number => underWay.size;

function startQueued(): void {
  for (let next = queue[0]; next; next = queue[0]) {
    if (underWay.size >= MAX_FETCHES || bodyBytes + next.body.length > MAX_FETCH_BODY_BYTES) return;
    queue.shift();
    if (next.body.length > 0) write(Sink.fetchBody, next.body);
    next.id = write(Sink.fetchHead, next.head);
    underWay.set(next.id, next);
    bodyBytes += next.body.length;
  }
}

function forget(exchange: Exchange): void {
  if (exchange.id === undefined) queue.splice(queue.indexOf(exchange), 1);
  else if (underWay.delete(exchange.id)) bodyBytes -= exchange.body.length;
  startQueued();
}

/** Makes one HTTP request through the host. It rejects with a TypeError, or with the signal's reason. */
export function exchange(
  { body = new Uint8Array(), ...request }: Outgoing,
  signal?: AbortSignal,
): Promise<Answer> {
  // Made now, so that its stack shows who made the request.
  const failure = new TypeError('fetch failed');
  const fail = (cause: string): TypeError => {
    failure.message = `The request ${request.method} ${request.url.slice(0, 2000)} failed: ${cause}.`;
    return failure;
  };
  return new Promise((resolve, reject) => {
    const head = encode(JSON.stringify(request));
    if (head.length > MAX_FETCH_HEAD_BYTES) throw fail('its URL and headers are over the limit of 64 KiB');
    if (body.length > MAX_FETCH_BODY_BYTES) throw fail('its body is over the limit of 6 MiB');
    if (!/^[a-z-]{1,32}$/i.test(request.method)) throw fail('its method is not a word');
    signal?.throwIfAborted();
    const onAbort = (): void => {
      if (pending.id !== undefined) host.cancel(pending.id);
      forget(pending);
      reject(signal?.reason as Error);
    };
    const pending: Exchange = {
      head,
      body,
      settle(answer) {
        signal?.removeEventListener('abort', onAbort);
        if ('error' in answer) reject(fail(answer.error));
        else resolve(answer);
      },
    };
    signal?.addEventListener('abort', onAbort);
    queue.push(pending);
    startQueued();
  });
}

/** Takes the answer that the host's `wait` has announced. */
export function receive(id: number): void {
  const pending = underWay.get(id) as Exchange;
  const head = JSON.parse(host.readText(Source.answerHead)) as Answer | { error: string };
  pending.settle('error' in head ? head : { ...head, body: readAll(Source.answerBody) });
  forget(pending);
}
