import { AnnalError, ERROR_CODES, messageOf } from '#base/errors';
import { stringifyExact } from '#base/json';
import type { Logger } from '#base/logging';
import { ACCEPTED_CODINGS } from './content-coding';

export interface ErrorReply {
  status: number;
  headers: Record<string, string>;
  body: string;
}

/** The one shape of every error. An unexpected one is logged, and the client gets only an id to quote. */
export function errorReply(error: unknown, requestId: string, logger: Logger): ErrorReply {
  if (!(error instanceof AnnalError)) {
    logger.error(
      { request_id: requestId, error: messageOf(error), stack: (error as Error | null)?.stack },
      'Request failed',
    );
    const hidden = `Something went wrong in Annal. Its log has the cause under the request id ${requestId}.`;
    return errorReply(new AnnalError('INTERNAL_ERROR', hidden), requestId, logger);
  }
  const [status, title] = ERROR_CODES[error.code];
  return {
    status,
    headers: {
      'content-type': 'application/json; charset=utf-8',
      'x-content-type-options': 'nosniff',
      'x-request-id': requestId,
      ...(status === 503 && { 'retry-after': '1' }),
      ...(status === 408 && { connection: 'close' }),
      ...(status === 415 && { 'accept-encoding': ACCEPTED_CODINGS }),
      ...(error.code === 'UNAUTHORIZED' && { 'www-authenticate': 'Bearer' }),
    },
    body: stringifyExact({ error: title, message: error.message, code: error.code, ...error.fields }),
  };
}
