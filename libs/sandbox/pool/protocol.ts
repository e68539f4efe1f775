import type { MessagePort } from 'node:worker_threads';
import type { Definition } from '../guest/runner';
import type { HttpRequest } from '../outbound/exchange';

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
