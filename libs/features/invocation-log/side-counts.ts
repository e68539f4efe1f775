import { PERIOD_MS } from './tables';

/** Anyone can send a wrong signature, so those must not set the pace of writes. */
const HOLD_MS = 1000;
/** Reached only while the store is down. */
const MAX_WAITING = 10_000;

/** An addition to a figure of the statistics that is not a count of calls. */
export interface SideCount {
  figure: 'recovered' | 'invalid_signatures';
  functionId: string;
  version: number;
  time: number;
  count: number;
}

/** Adds them up in memory until they are written. */
export class SideCounts {
  private readonly waiting = new Map<string, SideCount>();
  private takenAt = -Infinity;

  /** Whether they are worth a write of their own. */
  get isDue(): boolean {
    return this.waiting.size > 0 && performance.now() - this.takenAt >= HOLD_MS;
  }

  add(added: Omit<SideCount, 'count'>): void {
    const key = [
      added.figure,
      added.functionId,
      added.version,
      Math.floor(added.time / PERIOD_MS.minute),
    ].join();
    const sum = this.waiting.get(key);
    if (sum) sum.count++;
    else if (this.waiting.size < MAX_WAITING) this.waiting.set(key, { ...added, count: 1 });
  }

  take(): SideCount[] {
    const taken = [...this.waiting.values()];
    this.waiting.clear();
    this.takenAt = performance.now();
    return taken;
  }
}
