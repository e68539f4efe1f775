import type { Problem } from '#base/errors';
import type { ErrorBody } from '#host/api-types';

/** docs/cli.md lists these for scripts, so a number never changes its meaning. */
export const EXIT = {
  failed: 1,
  badInput: 2,
  unavailable: 3,
  denied: 4,
  notFound: 5,
  conflict: 6,
  functionFailed: 7,
  regression: 8,
  changesPending: 10,
} as const;

/** A failure with a message for the user, and perhaps the next thing to try. */
export class CliError extends Error {
  constructor(
    message: string,
    readonly exitCode: number = EXIT.badInput,
    public hint?: string,
  ) {
    super(message);
  }
}

const EXIT_BY_CODE = new Map<string, number>([
  ['FUNCTION_ERROR', EXIT.functionFailed],
  ['HOST_FUNCTION_ERROR', EXIT.functionFailed],
  ['TIMEOUT', EXIT.functionFailed],
  ['MEMORY_LIMIT', EXIT.functionFailed],
  ['REPLAY_REGRESSION', EXIT.regression],
]);

const EXIT_BY_STATUS: Record<number, number> = {
  400: EXIT.badInput,
  401: EXIT.denied,
  403: EXIT.denied,
  404: EXIT.notFound,
  409: EXIT.conflict,
  413: EXIT.badInput,
  429: EXIT.unavailable,
  502: EXIT.unavailable,
  503: EXIT.unavailable,
  504: EXIT.unavailable,
};

function exitCodeOf(status: number): number {
  return EXIT_BY_STATUS[status] ?? EXIT.failed;
}

/** The API's own error reply. */
export class ApiError extends CliError {
  constructor(
    status: number,
    readonly body: Pick<ErrorBody, 'code' | 'message'> & { details?: Problem[] },
  ) {
    super(body.message, EXIT_BY_CODE.get(body.code) ?? exitCodeOf(status));
  }
}

export function isApiError(error: unknown, code: string): error is ApiError {
  return error instanceof ApiError && error.body.code === code;
}
