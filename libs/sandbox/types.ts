import type { MemoryBudget } from '#base/memory';
import type { ProxyOptions } from './domain/proxy-rules';
import type { HttpResponse } from './outbound/exchange';

export type { HttpResponse };

export const MAX_OUTPUT_BYTES = 6 * 1024 * 1024;
export const MAX_LOG_BYTES = 64 * 1024;
/** Request bodies have room of their own beside this. */
export const MAX_TRACE_BYTES = 8 * 1024 * 1024;
/** Of a larger request body, a trace keeps only the start. */
export const MAX_KEPT_BODY_BYTES = 512 * 1024;

/** The variable that gives a guest which speaks HTTP its `RequestHead`. No real variable's name has a `=`. */
export const REQUEST_HEAD_VARIABLE = '=request';

export interface SandboxOptions {
  /** The pool's cap, which only calls that wait can pass. Threads start on demand, and idle ones end. */
  maxThreads: number;
  /** What threads, guests and modules draw on. The default is a budget of its own, of half the machine's memory. */
  memory?: MemoryBudget;
  /** CIDR ranges that outbound HTTP may reach although they are loopback, private or link-local. */
  allowedRanges: readonly string[];
  proxy?: ProxyOptions;
  /** False gives each call a new instance, where the default resets a kept one if that is quicker. */
  reuseInstances?: boolean;
  /** False keeps every guest off the caller's own thread. */
  inlineCalls?: boolean;
  /** False makes every call keep its thread while it waits. */
  parksCalls?: boolean;
}

/** One version of one function. Callers keep the object for as long as the version is in use. */
export interface Program {
  /** Calls with the same queue share `maxConcurrency`, and queues take turns. */
  queue: string;
  /** Hex SHA-256 that the loaded bytes must have. */
  hash: string;
  /** Undefined when the binary is missing. A rejection is passed on to the caller of `run`. */
  load(): Promise<Uint8Array | undefined>;
  entrypoint?: string;
  timeoutMs: number;
  maxMemory: number;
  /** Calls under way, parked ones included. Without it, half the pool may run and 10,000 more may be parked. */
  maxConcurrency?: number;
  allowedHosts: readonly string[];
  /** Wins over a call's variables of the same name. */
  environment: Readonly<Record<string, string>>;
  /** Texts to show as `***` in logs and failure messages, however the guest splits its writes. */
  secrets: readonly string[];
}

export interface Call {
  input: Uint8Array;
  /** Names and values in turn, given to the guest beside its environment. */
  variables: readonly string[];
  /** Keep what the host answered, as the result's `trace`. */
  record?: boolean;
  /** Answer clock, random and HTTP from this trace: nothing leaves the process and sleeps do not wait. */
  replay?: Uint8Array;
  /** Stops the call, waiting or running; `run` then rejects with the signal's reason. */
  signal?: AbortSignal;
  /** The caller's socket. If it is destroyed before the call's turn comes, the call does not run. */
  connection?: { readonly destroyed: boolean };
  background?: Background;
  internal?: InternalHost;
}

/** A guest's request to annal.internal. */
export interface InternalRequest {
  method: string;
  url: URL;
  /** Names are in lower case. Values have one character for each byte. */
  headers: Record<string, string>;
  body: Uint8Array;
  /** Destroyed once the call that asked has ended. */
  connection: { readonly destroyed: boolean };
}

/** Answers one call's requests to annal.internal. It belongs to that call, and so needs nothing to tell it who asks. */
export interface InternalHost {
  /** The response's body may be moved to another thread, so nothing else may use it. */
  answer(request: InternalRequest): Promise<HttpResponse>;
  /** The answer to a GET with no headers, if it is a quick read that needs no wait. */
  readNow?(url: string): HttpResponse | undefined;
  /** Whether such a request changes nothing and is soon answered, so that it does no harm to make it twice. */
  isQuickRead(method: string, url: URL): boolean;
}

/** Marks a call that no caller waits for. Its time-out stands still while it queues for a thread after a wait. */
export interface Background {
  /** It has given its thread back. */
  onParked(): void;
  /** It needs one again. */
  onWoken(): void;
}

export type FailureCode =
  'FUNCTION_ERROR' | 'HOST_FUNCTION_ERROR' | 'MODULE_CORRUPT' | 'TIMEOUT' | 'MEMORY_LIMIT';

export interface Failure {
  code: FailureCode;
  message: string;
}

export interface LogLine {
  level: 'trace' | 'debug' | 'info' | 'warn' | 'error';
  message: string;
}

/** A request's body, or its start. It is not masked. */
export interface KeptBody {
  size: number;
  base64: string;
}

/** Where a replay's outbound requests differed from the recorded ones. The method and URL are masked like logs. */
export interface Divergence {
  kind: 'unrecorded_request' | 'request_body_changed' | 'request_not_made';
  method: string;
  url: string;
  /** Each is absent if that side made no such request, or its body was not kept. */
  recordedBody?: KeptBody;
  replayedBody?: KeptBody;
}

export interface CallResult {
  /** Absent on success. */
  failure?: Failure;
  output: Uint8Array;
  logs: LogLine[];
  /** From the guest's start, so without the wait in the queue. */
  durationMs: number;
  memoryPeak: number;
  /** Only for a call with `record`. A trace is stored, so its format carries a version. */
  trace?: Uint8Array | 'too-large';
  /** Only for a call with `replay`. */
  divergences?: Divergence[];
}

export interface PoolStats {
  threads: number;
  running: number;
  /** Those of the running calls that wait for HTTP, a sleep or memory. */
  waiting: number;
  /** Calls that wait for HTTP or a sleep without a thread. */
  parked: number;
  queued: number;
}

/** A binary that cannot run as configured. The message gives the cause and the fix. */
export class InvalidModuleError extends Error {}

/** A binary that loads, but was built so that every call fails. */
export class MisbuiltModuleError extends InvalidModuleError {}

/** The queue was full, or the call waited longer than its time-out. The guest has had no effect. */
export class OverloadedError extends Error {}

export interface GuestRunner {
  /** Throws InvalidModuleError unless the binary can run with these settings. Runs no guest code. */
  check(bytes: Uint8Array, settings: Pick<Program, 'entrypoint' | 'maxMemory'>): Promise<void>;
  /** Resolves even if the guest fails. Rejects only with OverloadedError, an abort or `load`'s error. */
  run(program: Program, call: Call): Promise<CallResult>;
  stats(): PoolStats;
  /** Waits for accepted calls, then ends the threads. */
  close(): Promise<void>;
}
