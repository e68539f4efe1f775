export interface HttpRequest {
  method: string;
  url: string;
  headers: Record<string, string>;
  body: Uint8Array;
  /** A redirect is then the response. */
  stopsAtRedirect?: boolean;
}

export interface HttpResponse {
  status: number;
  /** The values of a repeated header are joined. */
  headers: Record<string, string>;
  body: Uint8Array;
  /** Each Set-Cookie, if there are several. Once joined, they cannot be told apart. */
  cookies?: string[];
  /** Where redirects led, if there were any. */
  finalUrl?: string;
}

/** An error is a refusal or a network failure. A 4xx or 5xx reply is a response. */
export type HttpAnswer = HttpResponse | { error: string };

/** One wait of a guest whose requests overlap each other or a timer. It lasts until any of them has its answer. */
export interface Round {
  send: { id: number; request: HttpRequest }[];
  /** Requests of earlier rounds whose answers are no longer wanted. */
  cancel: number[];
  /** After this long the round ends with no answer. */
  limitMs?: number;
}

export interface Completion {
  id: number;
  answer: HttpAnswer;
}

/** What a guest can wait on, and what it then gets: an answer to a request, and completions for a round. */
export type Outgoing = HttpRequest | Round;
export type Incoming = HttpAnswer | Completion[];

export function requestsIn(outgoing: Outgoing): HttpRequest[] {
  return 'send' in outgoing ? outgoing.send.map(({ request }) => request) : [outgoing];
}

export function responsesIn(incoming: Incoming): HttpResponse[] {
  const answers = Array.isArray(incoming) ? incoming.map(({ answer }) => answer) : [incoming];
  return answers.filter((answer) => 'body' in answer);
}

export function bodyBytesOf(messages: readonly { body: Uint8Array }[]): number {
  return messages.reduce((sum, { body }) => sum + body.length, 0);
}

/** For the body of a request, and of a response. */
export const MAX_HTTP_BODY_BYTES = 6 * 1024 * 1024;
export const MAX_REPLY_HEADER_BYTES = 64 * 1024;

/** So much of a reply's body is read without asking for memory. */
export const UNASKED_REPLY_BYTES = 16 * 1024;

/** Resolves once a reply may hold so many bytes in all. */
export type MakeRoom = (bytes: number) => Promise<void>;
