import type { MessagePort } from 'node:worker_threads';
import type { ProgramSpec } from '../guest/runner';
import type { Outgoing } from '../outbound/exchange';
import type { Payload } from './ring';

export interface ThreadData {
  ring: SharedArrayBuffer;
  gauges: SharedArrayBuffer;
  logBuffer: SharedArrayBuffer;
  traceBuffer: SharedArrayBuffer;
  /** Carries messages to the thread, and back the results that do not fit a slot. Both sides poll it. */
  port: MessagePort;
  /** Carries answers to HTTP requests, or null to make the guest give its thread back. */
  answers: MessagePort;
  reuseInstances: boolean;
}

/** Registers a program, forgets one, or carries a payload that does not fit the ring. */
export type PortMessage = { register: number; spec: ProgramSpec } | { forget: number } | { payload: Payload };

/** A request that a guest waits for on its thread. */
export interface BlockingRequest {
  request: Outgoing;
  /** How many runs the thread had finished before this one. */
  run: number;
  /** After this long, the call would rather be parked. */
  holdMs?: number;
}

/** What a thread tells the pool: null when it has started, has results or has changed its gauges. */
export type Notification = null | BlockingRequest;
