import { AnnalError } from '#base/errors';
import type { Version } from './version';

export function checkExpectedVersion(
  kind: { noun: string },
  expected: number | undefined,
  current: number,
): void {
  if (expected === undefined || expected === current) return;
  throw new AnnalError(
    'VERSION_CONFLICT',
    `The ${kind.noun} is at version ${current}, not ${expected}. Read it again and repeat the change.`,
    { current_version: current },
  );
}

export function refuseRollback(target: { version: number }, cause: string): AnnalError {
  return new AnnalError(
    'INVALID_ROLLBACK_TARGET',
    `Version ${target.version} ${cause}. Choose another version.`,
  );
}

export function versionNotFound(kind: { noun: string }, version: number, latest: number): AnnalError {
  return new AnnalError(
    'VERSION_NOT_FOUND',
    `The ${kind.noun} has no version ${version}; its versions are 1 to ${latest}`,
  );
}

/** The version that a rollback asks for, with what the history holds under that number. */
export interface RollbackTarget<Content> {
  version: number;
  found: Version<Content> | undefined;
}

export function requireRestorable<Content>(
  kind: { noun: string },
  current: { version: number },
  { version, found }: RollbackTarget<Content>,
): Version<Content> {
  if (!found) throw versionNotFound(kind, version, current.version);
  if (found.snapshot.is_deleted) throw refuseRollback(found, 'is a deletion');
  if (found.snapshot_version < 1)
    throw refuseRollback(found, 'holds the state before its change, not after it');
  return found;
}
