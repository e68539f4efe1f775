// How a JavaScript binary and Annal talk. Binaries are kept for ever, so nothing here may change: add a new module name instead.

export const HANDLER_MODULE = 'annal:handler/v1';
export const HANDLER_ENTRY = 'annal_handle';

/** Memory that the guest leaves to the host. It lies below the part of the stack that the engine may use. */
export const WRITE_MAP = { address: 64 * 1024, bytes: 64 * 1024 };

/** What `read(source, pointer, length)` copies from, if all of it fits. It gives the length either way. */
export const Source = { requestHead: 0, requestBody: 1, variables: 2, answerHead: 3, answerBody: 4 } as const;

/** Where `write(sink, pointer, length)` copies to. `fetchHead` starts a request with the last `fetchBody`, and gives its id. */
export const Sink = {
  trace: 0,
  debug: 1,
  info: 2,
  warn: 3,
  error: 4,
  output: 5,
  failure: 6,
  fetchBody: 7,
  fetchHead: 8,
} as const;

/** For `wait(microseconds)`, which gives the id of the request whose answer can now be read. */
export const NO_LIMIT = -1;
export const NO_ANSWER = -1;

/** What one call may have under way. The runtime queues the rest. */
export const MAX_FETCHES = 32;
export const MAX_FETCH_BODY_BYTES = 6 * 1024 * 1024;
export const MAX_FETCH_HEAD_BYTES = 64 * 1024;

/** JSON, as are the other heads. */
export type RequestHead = [trigger: string, method: string, url: string, headers: Record<string, string>];
