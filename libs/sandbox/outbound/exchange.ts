export interface HttpRequest {
  method: string;
  url: string;
  headers: Record<string, string>;
  body: Uint8Array;
}

export interface HttpResponse {
  status: number;
  headers: Record<string, string>;
  body: Uint8Array;
}

/** An error is a refusal or a network failure. A 4xx or 5xx reply is a response. */
export type HttpAnswer = HttpResponse | { error: string };

/** For the body of a request, and of a response. */
export const MAX_HTTP_BODY_BYTES = 6 * 1024 * 1024;
export const MAX_REPLY_HEADER_BYTES = 64 * 1024;

/** So much of a reply's body is read without asking for memory. */
export const UNASKED_REPLY_BYTES = 16 * 1024;

/** Resolves once a reply may hold so many bytes in all. */
export type MakeRoom = (bytes: number) => Promise<void>;
