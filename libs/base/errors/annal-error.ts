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

/** Why a store cannot be used, where that is known. It reaches clients and logs, so it holds no address or secret. */
export interface Diagnosis {
  /** Follows the store's name, and says the fix: "refused the user or password. Correct them in ANNAL_MONGO_URL". */
  problem: string;
  /** Waiting will not help, so start-up stops at once. */
  needsOperator: boolean;
}

/** A store cannot be used. `store` is its product name, never its address. */
export class StoreUnavailableError extends AnnalError {
  constructor(
    readonly store: string,
    cause: unknown,
    readonly diagnosis?: Diagnosis,
  ) {
    super('STORE_UNAVAILABLE', `${store} ${diagnosis?.problem ?? 'is not answering; try again shortly'}`);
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
