import type { IncomingMessage } from 'node:http';
import { PassThrough, type Readable } from 'node:stream';
import { invalid } from '#base/errors';
import { JsonText, stringifyInTurns } from '#base/json';
import type { Logger } from '#base/logging';
import { errorReply } from './error-reply';
import { Reply } from './reply';
import { requestIdOf } from './request-id';

const NDJSON = 'application/x-ndjson';
const PROGRESS_EVERY_MS = 100;

export const PROGRESS_HEADER = {
  Accept: `With ${NDJSON} a replay answers with lines of {progress: {done, total}}, and a last one of {status, body}.`,
};

/** The client of a long request. */
export interface ProgressListener {
  progress(done: number, total: number): void;
  /** Aborts when the client has left. */
  signal: AbortSignal;
}

/** Answers as usual, unless the client asked for progress and the work reports some: then the answer is a stream of lines. */
export function withProgress<Body extends object>(
  request: IncomingMessage,
  logger: Logger,
  work: (listener: ProgressListener) => Promise<Reply<Body>>,
): Promise<Reply<JsonText<Body> | Readable>> {
  const left = new AbortController();
  const leave = (): void => left.abort(invalid('request', 'was abandoned by its client'));
  request.socket.once('close', leave);

  return new Promise((answer, refuse) => {
    let lines: PassThrough | undefined;
    let lastSent = 0;
    const progress = (done: number, total: number): void => {
      const isDue = done === total || Date.now() - lastSent >= PROGRESS_EVERY_MS;
      if (!isDue || !request.headers.accept?.includes(NDJSON)) return;
      lastSent = Date.now();
      if (!lines) {
        lines = new PassThrough();
        answer(new Reply(lines, { 'content-type': NDJSON }, 200));
      }
      lines.write(`${JSON.stringify({ progress: { done, total } })}\n`);
    };
    const finish = (status: number, body: string): void =>
      void lines?.end(`{"status":${status},"body":${body}}\n`);

    void work({ progress, signal: left.signal })
      .then(async ({ body, headers, status }) => {
        const text = await stringifyInTurns(body);
        if (lines) finish(status ?? 200, text);
        else answer(new Reply(new JsonText(text), headers, status));
      })
      .catch((error: Error) => {
        if (!lines) return refuse(error);
        const { status, body } = errorReply(error, requestIdOf(request), logger);
        finish(status, body);
      })
      .finally(() => request.socket.off('close', leave));
  });
}
