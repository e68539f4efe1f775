import type { CallResult } from '../types';

/** A call may line up behind others on a thread while together they are expected to take less than this. */
export const BATCH_MS = 1.5;

/** A program is quick from a call that ends within this, until one waits for longer or computes for ten times as long. */
const QUICK_MS = 50;

/** A program seldom waits once so many calls in a row have not. */
const CALLS_WITHOUT_WAIT = 100;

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
  /** A moving average of how long its requests take. Most servers are far away. */
  typicalWaitMs = 50;
  readonly trackedKey: string;
  private gainMs = 0;
  private runsSinceWait = 0;
  private hasParked = false;
  private hasKeptThread = false;

  constructor(
    readonly id: number,
    readonly moduleKey: string,
  ) {
    this.trackedKey = `${moduleKey} tracked`;
  }

  get seldomWaits(): boolean {
    return this.runsSinceWait >= CALLS_WITHOUT_WAIT;
  }

  /** A new program gets the benefit of the doubt. */
  get isLikelyToPark(): boolean {
    return this.hasParked || !this.hasKeptThread;
  }

  noteRunning(ranForMs: number, isWaiting: boolean): void {
    if (isWaiting) this.runsSinceWait = 0;
    if (ranForMs <= (isWaiting ? 1 : 10) * QUICK_MS) return;
    this.isQuick = false;
    this.hasKeptThread = true;
  }

  learnWait(milliseconds: number): void {
    this.runsSinceWait = 0;
    this.typicalWaitMs += (milliseconds - this.typicalWaitMs) / 4;
  }

  /** From one run of a call, which ended with the call or with its being parked. */
  learn({ durationMs, memoryPeak }: CallResult, isParked = false, tracksAnySize = false): void {
    this.runsSinceWait = isParked ? 0 : this.runsSinceWait + 1;
    this.hasParked ||= isParked;
    this.hasKeptThread ||= !isParked;
    this.isQuick ||= durationMs <= QUICK_MS;
    // The cap lets a quick program recover soon from one slow call.
    this.typicalMs += (Math.min(durationMs, 4 * BATCH_MS) - this.typicalMs) / 8;

    const spared = memoryPeak > MAX_TRACKED_BYTES && !tracksAnySize ? 0 : memoryPeak - UNTRACKED_BYTES;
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
