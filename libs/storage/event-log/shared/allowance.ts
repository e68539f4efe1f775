import type { MemoryBudget } from '#base/memory';
import { BATCH_BYTES } from '../batches';

export interface Held {
  resize(bytes: number): void;
}

/** Half of the budget's share for feeds. Live events have one half and catch-ups the other, so neither starves. */
export class Allowance {
  readonly limit: number;
  private readonly waiters = new Set<() => void>();
  private held = 0;

  constructor(private readonly memory: MemoryBudget) {
    this.limit = memory.usage('feeds').limit / 2;
    memory.onRelease(() => this.admitWaiters());
  }

  get isSpent(): boolean {
    return this.held >= this.limit;
  }

  get isContended(): boolean {
    return this.isSpent || this.waiters.size > 0;
  }

  /** For memory that is already taken. Resizing it to 0 gives it back. */
  charge(bytes: number): Held {
    const reservation = this.memory.charge('feeds', bytes);
    this.held += bytes;
    return {
      resize: (next) => {
        this.held += next - reservation.bytes;
        reservation.resize(next);
        this.admitWaiters();
      },
    };
  }

  /** Waits its turn for room. Gives nothing if `signal` aborts first. */
  reserve(bytes: number, signal: AbortSignal): Promise<Held | undefined> {
    return new Promise((resolve) => {
      if (signal.aborted) return resolve(undefined);
      const settle = (): void => {
        this.waiters.delete(settle);
        signal.removeEventListener('abort', settle);
        resolve(signal.aborted ? undefined : this.charge(bytes));
      };
      signal.addEventListener('abort', settle);
      this.waiters.add(settle);
      this.admitWaiters();
    });
  }

  private admitWaiters(): void {
    for (const admit of this.waiters) {
      const hasRoom = this.held === 0 || (!this.isSpent && this.memory.hasRoom('feeds', 0, BATCH_BYTES));
      if (!hasRoom) return;
      admit();
    }
  }
}
