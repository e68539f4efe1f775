import path from 'node:path';
import { codeOf, type Diagnosis, StoreUnavailableError } from '#base/errors';
import { DISK_FULL, hasRoom } from '#storage/disk';

export const SQLITE = 'SQLite';

/** The one file that can be built again from the log. */
export const READ_MODEL_FILE = 'read-model.db';

export function isDamage(error: unknown): boolean {
  return /^SQLITE_(CORRUPT|NOTADB)/.test(String(codeOf(error)));
}

export function locked(file: string): Diagnosis {
  return {
    problem: `cannot use ${path.basename(file)}: it is locked by another program. End that program's transaction`,
    needsOperator: false,
  };
}

function damaged(name: string): Diagnosis {
  const fix =
    name === READ_MODEL_FILE
      ? 'delete that file with its -wal and -shm files, and start Annal, which builds it again'
      : 'and restore the data folder from a backup';
  return { problem: `cannot use ${name}: the file is damaged. Stop Annal, ${fix}`, needsOperator: true };
}

/** Undefined for a fault of the statement, and not of the file. */
export function diagnose(error: unknown, file: string): Diagnosis | undefined {
  const [, kind] = String(codeOf(error)).split('SQLITE_');
  const name = path.basename(file);
  if (kind === undefined) return undefined;
  if (isDamage(error)) return damaged(name);
  if (/^(BUSY|LOCKED|PROTOCOL)/.test(kind)) return locked(file);
  if (!/^(FULL|IOERR|READONLY|CANTOPEN)/.test(kind)) return undefined;
  // SQLite reports a full disk under several codes, by which of its files had to grow.
  if (kind === 'FULL' || !hasRoom(path.dirname(file))) return DISK_FULL;
  const problem = kind.startsWith('IOERR')
    ? `cannot use ${name}: the disk failed or its quota is used up. Check the disk of ANNAL_DATA_DIR`
    : `cannot write to ${name}. Check that ANNAL_DATA_DIR and its files are writable`;
  return { problem, needsOperator: false };
}

export function translate(error: unknown, file: string): unknown {
  const diagnosis = diagnose(error, file);
  return diagnosis ? new StoreUnavailableError(SQLITE, error, diagnosis) : error;
}
