import type { ErrorCode } from './codes';

/** A refusal that a client may read. `fields` are added to the reply beside the message. */
export class AnnalError extends Error {
  constructor(
    readonly code: ErrorCode,
    message: string,
    readonly fields: Record<string, unknown> = {},
  ) {
    super(message);
  }
}

export interface Problem {
  path: string;
  message: string;
}

export class ValidationError extends AnnalError {
  constructor(details: Problem[]) {
    const causes = details.map(({ path, message }) => (path ? `${path}: ${message}` : message));
    super('VALIDATION_ERROR', causes.join('; '), { details });
  }
}

export function invalid(path: string, message: string): ValidationError {
  return new ValidationError([{ path, message }]);
}

/** A store did not answer in time. `store` is its product name, never its address. */
export class StoreUnavailableError extends AnnalError {
  constructor(
    readonly store: string,
    cause: unknown,
  ) {
    super('STORE_UNAVAILABLE', `${store} is not answering; try again shortly`);
    this.cause = cause;
  }
}

/** Something that the operator must put right. It is printed without a stack trace. */
export class SetupError extends Error {}

/** Reads `message` by shape, since errors from other realms fail `instanceof`. */
export function messageOf(error: unknown): string {
  const message: unknown = (error as { message?: unknown } | null)?.message;
  return typeof message === 'string' && message ? message : String(error);
}

/** The `code` of a system, driver or Annal error. */
export function codeOf(error: unknown): unknown {
  return (error as { code?: unknown } | null)?.code;
}
