import { statSync } from 'node:fs';
import type Database from 'better-sqlite3';
import { codeOf } from '#base/errors';
import { LOCK_WAIT_MS } from './connection';
import { convert, type Usage, usageOf } from './conversion';

/** More than the write-ahead log reaches between two ordinary checkpoints. */
export const WAL_LIMIT_BYTES = 8 * 2 ** 20;

/** New rows soon fill this much, so it is not worth giving back. */
const SPARE_BYTES = 2 ** 20;
const SPARE_SHARE = 0.05;
/** Rewriting this much holds the write lock about as long as a large write does. */
const CONVERT_IN_USE_BYTES = 16 * 2 ** 20;
const STEP_MS = 20;
const MIN_STEP_PAGES = 16;
const MAX_STEP_PAGES = 1024;
const IDLE_MS = 1000;
const AFTER_FAILURE_MS = 30_000;

function hasMuchFree({ usedBytes, freeBytes }: Usage): boolean {
  return freeBytes > Math.max(SPARE_BYTES, usedBytes * SPARE_SHARE);
}

/** Gives a file's free pages back to the disk, in short steps between the writer's commits. */
export class Shrinker {
  private timer: NodeJS.Timeout;
  private stepPages = 128;
  private isShrinking = false;
  private needsCheckpoint = false;

  constructor(private readonly db: Database.Database) {
    this.timer = setTimeout(() => this.run(), IDLE_MS);
  }

  stop(): void {
    clearTimeout(this.timer);
  }

  private run(): void {
    let pauseMs: number;
    // Waiting for a lock here would hold up the writes behind it.
    this.db.pragma('busy_timeout = 0');
    try {
      pauseMs = this.step();
    } catch (error) {
      // Nothing is lost by trying later, and the file's health check reports a fault of the disk.
      const retryMs = this.isShrinking ? STEP_MS : IDLE_MS;
      pauseMs = String(codeOf(error)).startsWith('SQLITE_BUSY') ? retryMs : AFTER_FAILURE_MS;
    }
    this.db.pragma(`busy_timeout = ${LOCK_WAIT_MS}`);
    this.timer = setTimeout(() => this.run(), pauseMs);
  }

  /** Gives the pause before the next step. */
  private step(): number {
    const usage = usageOf(this.db);
    this.isShrinking = usage.canShrink && (this.isShrinking ? usage.freeBytes > 0 : hasMuchFree(usage));
    if (this.isShrinking) return this.releasePages();
    const walBytes = statSync(`${this.db.name}-wal`, { throwIfNoEntry: false })?.size ?? 0;
    if (this.needsCheckpoint || walBytes > WAL_LIMIT_BYTES) this.checkpoint();
    if (!usage.canShrink && hasMuchFree(usage) && usage.usedBytes <= CONVERT_IN_USE_BYTES) {
      this.needsCheckpoint = true;
      convert(this.db, usage);
    }
    return IDLE_MS;
  }

  private releasePages(): number {
    const began = performance.now();
    this.db.exec(`PRAGMA incremental_vacuum(${this.stepPages})`);
    this.needsCheckpoint = true;
    const tookMs = performance.now() - began;
    this.stepPages =
      tookMs > STEP_MS
        ? Math.max(MIN_STEP_PAGES, this.stepPages / 2)
        : Math.min(MAX_STEP_PAGES, this.stepPages * 2);
    // Other processes poll for the lock, so it must be free for most of the time.
    return Math.max(STEP_MS, 3 * tookMs);
  }

  /** The files get shorter only at a checkpoint. The first does the copying, and needs no write lock. */
  private checkpoint(): void {
    this.db.pragma('wal_checkpoint(PASSIVE)');
    this.needsCheckpoint = this.db.pragma('wal_checkpoint(TRUNCATE)', { simple: true }) !== 0;
  }
}
