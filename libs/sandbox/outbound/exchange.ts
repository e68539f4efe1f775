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
