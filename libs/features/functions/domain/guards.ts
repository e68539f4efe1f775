import { AnnalError } from '#base/errors';
import type { Definition, FunctionState, FunctionVersion } from './definition';
import { functionNotFound } from './name';

export function unlessDeleted(latest: FunctionVersion | undefined): FunctionState | undefined {
  return latest?.snapshot.is_deleted ? undefined : latest?.snapshot;
}

export function requireExisting(name: string, current: FunctionVersion | undefined): FunctionVersion {
  if (!current || current.snapshot.is_deleted) throw functionNotFound(name);
  return current;
}

/** The refusal for a call to a function that is missing, deleted, paused or archived. */
export function notCallable(name: string, latest: FunctionState | undefined): AnnalError {
  if (!latest || latest.is_deleted) return functionNotFound(name);
  return new AnnalError(
    'FUNCTION_NOT_FOUND',
    `The function "${name}" is ${latest.status}. Set its status to active to call it.`,
  );
}

/** A binary that passed the check need not pass it again, unless its entry point changes or its memory shrinks. */
export function needsBinaryCheck(before: Definition | undefined, after: Definition): boolean {
  return (
    before?.wasm_hash !== after.wasm_hash ||
    before.config.entrypoint !== after.config.entrypoint ||
    before.config.max_memory > after.config.max_memory
  );
}
