import type { MessagePort } from 'node:worker_threads';
import type { Definition } from '../guest/runner';
import type { HttpRequest } from '../outbound/exchange';
import type { Outcome } from '../types';
import type { Parts } from './ring';

export interface ThreadData {
  ring: SharedArrayBuffer;
  journal: SharedArrayBuffer;
  tape: SharedArrayBuffer;
  /** Carries letters to the thread, and outcomes that do not fit a slot back. Neither side listens: they fetch. */
  mail: MessagePort;
  /** Carries answers to HTTP requests. */
  answers: MessagePort;
  reuseInstances: boolean;
}

export type Letter = { define: number; definition: Definition } | { forget: number } | { parts: Parts };

/** What a thread tells the pool: that it has started or has results, or a guest's request. */
export type Notice = null | HttpRequest;

/** The rest of an outcome, as JSON. Most calls have none. */
export type Details = Partial<Pick<Outcome, 'failure' | 'logs' | 'divergences'>>;

/** Posts parts with one copy of their bytes, whatever those are views of. */
export function postParts(port: MessagePort, [first, second, text]: Parts): void {
  const [one, two] = [ownCopy(first), ownCopy(second)];
  port.postMessage({ parts: [one, two, text] } satisfies Letter, [one.buffer, two.buffer]);
}

function ownCopy(bytes: Uint8Array): Uint8Array<ArrayBuffer> {
  const copy = Buffer.allocUnsafeSlow(bytes.length);
  copy.set(bytes);
  return copy;
}
