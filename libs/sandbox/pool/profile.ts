import type { CallResult } from '../types';

/** A call may line up behind others on a thread while together they are expected to take less than this. */
export const BATCH_MS = 1.5;

/** A program is quick from a call that ends within this, until one waits for longer or computes for ten times as long. */
const QUICK_MS = 50;

/** Tracking writes spares a reset about this much, and adds at most about this share to a guest's own time. */
const SAVED_MS_PER_BYTE = 0.02 / 2 ** 20;
const TRACKING_OVERHEAD = 0.5;
/** A memory so small is rewritten whole about as quickly. */
const UNTRACKED_BYTES = 256 * 1024;
const MAX_TRACKED_BYTES = 4 * 2 ** 20;
const WORTHWHILE_MS = 5;
const MAX_GAIN_MS = 50;

/** What the pool has learnt of a program from its calls. */
export class Profile {
  /** A moving average. A program is not batched until it has shown itself to be quick. */
  typicalMs = BATCH_MS;
  /** Whether its calls are so short that a module which tracks its writes would serve them sooner. */
  favoursTracking = false;
  isTrackingRequested = false;
  isQuick = false;
  readonly trackedKey: string;
  private gainMs = 0;

  constructor(
    readonly id: number,
    readonly moduleKey: string,
  ) {
    this.trackedKey = `${moduleKey} tracked`;
  }

  noteRunning(ranForMs: number, isWaiting: boolean): void {
    if (ranForMs > (isWaiting ? 1 : 10) * QUICK_MS) this.isQuick = false;
  }

  learn({ durationMs, memoryPeak }: CallResult): void {
    this.isQuick ||= durationMs <= QUICK_MS;
    // The cap lets a quick program recover soon from one slow call.
    this.typicalMs += (Math.min(durationMs, 4 * BATCH_MS) - this.typicalMs) / 8;

    const spared = memoryPeak > MAX_TRACKED_BYTES ? 0 : memoryPeak - UNTRACKED_BYTES;
    const gain = spared * SAVED_MS_PER_BYTE - durationMs * TRACKING_OVERHEAD;
    this.gainMs = Math.max(0, Math.min(MAX_GAIN_MS, this.gainMs + gain));
    if (this.gainMs === 0) this.favoursTracking = false;
    else if (!this.favoursTracking && this.gainMs >= WORTHWHILE_MS) {
      this.favoursTracking = true;
      // The other module starts cold, which should not count against it.
      this.gainMs = MAX_GAIN_MS;
    }
  }
}
