import { AnnalError, type ErrorCode } from '#base/errors';

// Only an error's message and cause cross between threads, so a refusal's code and fields travel as its cause.

export function packRefusal(error: unknown): unknown {
  if (!(error instanceof AnnalError)) return error;
  return new Error(error.message, { cause: { refusal: error.code, fields: error.fields } });
}

export function unpackRefusal(error: Error): Error {
  const { refusal, fields } = (error.cause ?? {}) as { refusal?: ErrorCode; fields?: AnnalError['fields'] };
  return refusal ? new AnnalError(refusal, error.message, fields) : error;
}
