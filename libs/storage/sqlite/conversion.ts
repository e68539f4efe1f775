import { existsSync } from 'node:fs';
import Database from 'better-sqlite3';
import { codeOf } from '#base/errors';
import { hasRoom } from '#storage/disk';

/** Rewriting more data than this would delay a start for too long. */
const QUICK_TO_CONVERT_BYTES = 512 * 2 ** 20;

export interface Usage {
  usedBytes: number;
  freeBytes: number;
  /** Whether the file has the page map that lets SQLite shorten it in steps. */
  canShrink: boolean;
}

export function usageOf(db: Database.Database): Usage {
  const read = (name: string): number => db.pragma(name, { simple: true }) as number;
  const [free, all, pageBytes] = [read('freelist_count'), read('page_count'), read('page_size')];
  return {
    usedBytes: (all - free) * pageBytes,
    freeBytes: free * pageBytes,
    canShrink: read('auto_vacuum') !== 0,
  };
}

/** Rewrites the file with a page map, in one transaction. Its tables and its format version stay as they are. */
export function convert(db: Database.Database, { usedBytes }: Usage): void {
  // One copy goes to a temporary file, and one to the write-ahead log.
  if (!hasRoom(db.name, 2.5 * usedBytes)) throw new Error('The disk has no room for two copies of its data');
  db.pragma('auto_vacuum = INCREMENTAL');
  db.exec('VACUUM');
}

/** Converts a file that cannot shrink, unless another process has it open and would have to wait. */
export function convertIfUnused(file: string, onStart: (usage: Usage) => void): void {
  if (!existsSync(file)) return;
  const db = new Database(file, { timeout: 0 });
  try {
    const usage = usageOf(db);
    if (usage.canShrink || usage.usedBytes === 0) return;
    if (usage.usedBytes > QUICK_TO_CONVERT_BYTES) {
      if (usage.freeBytes < usage.usedBytes / 3) return;
      throw new Error(
        "It is too large to rewrite at start. With Annal stopped, run 'PRAGMA auto_vacuum = INCREMENTAL; VACUUM' on it in sqlite3",
      );
    }
    db.pragma('synchronous = FULL');
    db.pragma('locking_mode = EXCLUSIVE');
    db.exec('BEGIN IMMEDIATE; COMMIT');
    onStart(usage);
    convert(db, usage);
  } catch (error) {
    // Opening the file for use reports damage, with the fix.
    if (!/^SQLITE_(BUSY|CORRUPT|NOTADB)/.test(String(codeOf(error)))) throw error;
  } finally {
    db.close();
  }
}
