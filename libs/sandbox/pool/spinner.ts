import { availableParallelism } from 'node:os';
import { now } from '../clock';

const MAX_SKIPS = 256;

/**
 * Waits briefly without sleeping, since waking a thread takes many times as long as a short call.
 * Each wait in vain doubles the number of chances that it then passes up.
 */
export class Spinner {
  /** On one core, the thread that is waited for cannot run meanwhile. */
  private skips = availableParallelism() > 1 ? 0 : Infinity;
  private penalty = 0;

  constructor(private readonly limitMs: number) {}

  /** Uses up a chance, and says whether to take it. */
  isWilling(): boolean {
    return this.skips-- <= 0;
  }

  until(isOver: () => boolean): void {
    const deadline = now() + this.limitMs;
    while (!isOver()) {
      if (now() < deadline) continue;
      this.skips = this.penalty = Math.min(MAX_SKIPS, 2 * this.penalty + 1);
      return;
    }
    this.penalty >>= 1;
  }
}
