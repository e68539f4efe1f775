import type { FunctionState } from '#features/functions';
import type { FunctionQueue } from './function-queue';

/** Shares a worker's threads as the sandbox's pool does, so that a claimed delivery does not wait there. */
export class ThreadAllowance {
  private taken = 0;

  constructor(private readonly maxThreads: number) {}

  /** The last few are kept for functions that have none. */
  hasOneFor({ running }: FunctionQueue, { config, is_deleted }: FunctionState): boolean {
    const { maxThreads, taken } = this;
    // Cancelling needs no thread, and must not wait for the function's last runs to end.
    if (is_deleted) return running < 2 * maxThreads;
    if (running === 0) return taken < maxThreads;
    const concurrency = config.max_concurrency ?? Math.floor(maxThreads / 2);
    return running < concurrency && taken < maxThreads - Math.ceil(maxThreads / 8);
  }

  /** Gives the function that frees the thread, which may be called more than once. */
  take(queue: FunctionQueue, { is_deleted }: FunctionState, onFree: () => void): () => void {
    const threads = is_deleted ? 0 : 1;
    let isHeld = true;
    queue.running++;
    this.taken += threads;
    return () => {
      if (!isHeld) return;
      isHeld = false;
      queue.running--;
      this.taken -= threads;
      onFree();
    };
  }
}
