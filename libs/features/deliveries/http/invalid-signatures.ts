import { codeOf } from '#base/errors';
import type { FunctionState } from '#features/functions';
import type { InvocationLog } from '#features/invocation-log';

/** Runs a check of a webhook's signature, and counts a refusal for its function. */
export async function countingRefusal<Result>(
  log: InvocationLog,
  target: FunctionState,
  check: () => Result | Promise<Result>,
): Promise<Result> {
  try {
    return await check();
  } catch (error) {
    if (codeOf(error) === 'INVALID_SIGNATURE') log.countInvalidSignature(target);
    throw error;
  }
}
