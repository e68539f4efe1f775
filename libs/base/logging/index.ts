import pino from 'pino';
import { BackgroundTasks } from '#base/async';
import { messageOf } from '#base/errors';
import { standardError } from './standard-error';

export { flushLog } from './standard-error';

/** JSON lines on standard error. Users' text goes in `fields`, never in `message`. */
export abstract class Logger {
  abstract debug(fields: object, message: string): void;
  abstract info(fields: object, message: string): void;
  abstract warn(fields: object, message: string): void;
  abstract error(fields: object, message: string): void;
}

export function createLogger(level: string): Logger {
  return pino(
    { level, timestamp: pino.stdTimeFunctions.isoTime, formatters: { level: (label) => ({ level: label }) } },
    standardError(),
  );
}

/** Background work whose failures go to the log. */
export function backgroundTasks(logger: Logger): BackgroundTasks {
  return new BackgroundTasks((task, error) => {
    const cause: unknown = (error as Error | undefined)?.cause;
    logger.warn(
      { task, error: messageOf(error), cause: cause === undefined ? undefined : messageOf(cause) },
      'Background work failed and will be retried',
    );
  });
}
