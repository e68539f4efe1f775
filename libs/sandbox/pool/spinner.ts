import { availableParallelism } from 'node:os';
import { now } from '../clock';

const MAX_SKIPS = 256;

/**
 * Waits briefly without sleeping, since waking a thread takes many times as long as a short call.
 * It backs off: each spin that times out doubles the number of later spins that are skipped.
 */
export class Spinner {
  /** On one core, the thread that is waited for cannot run meanwhile. */
  private skips = availableParallelism() > 1 ? 0 : Infinity;
  private penalty = 0;

  constructor(private readonly limitMs: number) {}

  /** Whether to spin this time. Asking counts as one skip. */
  shouldSpin(): boolean {
    const isDue = this.skips <= 0;
    this.skips--;
    return isDue;
  }

  until(isOver: () => boolean): void {
    const deadline = now() + this.limitMs;
    while (!isOver()) {
      if (now() < deadline) continue;
      this.penalty = Math.min(MAX_SKIPS, 2 * this.penalty + 1);
      this.skips = this.penalty;
      return;
    }
    this.penalty >>= 1;
  }
}
