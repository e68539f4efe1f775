import type { FunctionState } from '#features/functions';
import type { Lane } from './function-queue';

/** Shares a worker's threads as the sandbox's pool does, so that a claimed delivery does not wait there. */
export class Slots {
  private taken = 0;

  constructor(private readonly maxThreads: number) {}

  /** The last few are kept for functions that have none. */
  hasOneFor({ running }: Lane, { config, is_deleted }: FunctionState): boolean {
    const { maxThreads, taken } = this;
    // Cancelling needs no thread, and must not wait for the function's last runs to end.
    if (is_deleted) return running < 2 * maxThreads;
    if (running === 0) return taken < maxThreads;
    const concurrency = config.max_concurrency ?? Math.floor(maxThreads / 2);
    return running < concurrency && taken < maxThreads - Math.ceil(maxThreads / 8);
  }

  /** Gives the function that frees the slot, which may be called more than once. */
  take(lane: Lane, { is_deleted }: FunctionState, onFree: () => void): () => void {
    const threads = is_deleted ? 0 : 1;
    let isHeld = true;
    lane.running++;
    this.taken += threads;
    return () => {
      if (!isHeld) return;
      isHeld = false;
      lane.running--;
      this.taken -= threads;
      onFree();
    };
  }
}
