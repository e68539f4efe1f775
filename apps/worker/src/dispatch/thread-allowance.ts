import type { FunctionState } from '#features/functions';
import { type Sandbox, threadsAllowed } from '#sandbox';
import type { FunctionQueue } from './function-queue';

const LOOK_AGAIN_MS = 20;

/** Shares a worker's threads as the sandbox's pool does, so that a claimed delivery does not wait there. */
export class ThreadAllowance {
  private taken = 0;
  private lookAgain?: NodeJS.Timeout;

  constructor(
    private readonly maxThreads: number,
    private readonly sandbox: Sandbox,
    private readonly wake: (queue: FunctionQueue) => void,
  ) {}

  hasOneFor(queue: FunctionQueue, { config, is_deleted }: FunctionState): boolean {
    const { maxThreads, taken: busy } = this;
    const { running } = queue;
    // Cancelling needs no thread, and must not wait for the function's last runs to end.
    if (is_deleted) return running < 2 * maxThreads;
    const waiting = busy < maxThreads ? 0 : this.sandbox.stats().waiting;
    if (threadsAllowed(running, config.max_concurrency, { maxThreads, busy, waiting }) > 0) return true;
    // A call that begins to wait makes room for a function that has no thread, and nothing announces that.
    if (running === 0) {
      this.lookAgain ??= setTimeout(() => {
        this.lookAgain = undefined;
        this.wake(queue);
      }, LOOK_AGAIN_MS).unref();
    }
    return false;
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
