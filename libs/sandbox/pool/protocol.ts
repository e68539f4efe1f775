import type { MessagePort } from 'node:worker_threads';
import type { ProgramSpec } from '../guest/runner';
import type { HttpRequest } from '../outbound/exchange';
import type { Payload } from './ring';

export interface ThreadData {
  ring: SharedArrayBuffer;
  gauges: SharedArrayBuffer;
  logBuffer: SharedArrayBuffer;
  traceBuffer: SharedArrayBuffer;
  /** Carries messages to the thread, and back the results that do not fit a slot. Both sides poll it. */
  port: MessagePort;
  /** Carries answers to HTTP requests. */
  answers: MessagePort;
  reuseInstances: boolean;
}

/** Registers a program, forgets one, or carries a payload that does not fit the ring. */
export type PortMessage = { register: number; spec: ProgramSpec } | { forget: number } | { payload: Payload };

/** What a thread tells the pool: null when it has started, has results or has changed its gauges, or else a guest's request. */
export type Notification = null | HttpRequest;
