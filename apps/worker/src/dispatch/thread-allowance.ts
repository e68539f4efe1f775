import type { MemoryBudget } from '#base/memory';
import type { FunctionState } from '#features/functions';
import { type Background, MAX_PARKED_CALLS, type Sandbox, threadsAllowed } from '#sandbox';
import type { FunctionQueue } from './function-queue';

const LOOK_AGAIN_MS = 20;

/** Of the room for bodies: past this, parked deliveries leave the rest to requests. */
const PAYLOADS_SHARE = 1 / 2;

/** One delivery's place among those that are under way. */
export interface Turn extends Background {
  /** May be called more than once. */
  end(): void;
}

/** What a delivery counts for. A woken one holds back its own function's claims, and nobody else's. */
const STAGES = {
  starting: { threads: 1, running: 1, parked: 0 },
  cancelling: { threads: 0, running: 1, parked: 0 },
  parked: { threads: 0, running: 0, parked: 1 },
  woken: { threads: 0, running: 1, parked: 0 },
  none: { threads: 0, running: 0, parked: 0 },
};

/** Shares a worker's threads as the sandbox's pool does, so that a claimed delivery does not wait there. */
export class ThreadAllowance {
  private taken = 0;
  private lookAgain?: NodeJS.Timeout;

  constructor(
    private readonly maxThreads: number,
    private readonly sandbox: Sandbox,
    private readonly memory: MemoryBudget,
    private readonly wake: (queue: FunctionQueue) => void,
  ) {}

  hasOneFor(queue: FunctionQueue, { config, is_deleted }: FunctionState): boolean {
    const { maxThreads, taken: busy } = this;
    const { running } = queue;
    // Cancelling needs no thread, and must not wait for the function's last runs to end.
    if (is_deleted) return running < 2 * maxThreads;
    if (queue.parked > 0 && !this.mayParkMore(queue, config.max_concurrency)) return false;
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

  take(queue: FunctionQueue, { is_deleted }: FunctionState): Turn {
    let stage = STAGES.none;
    const enter = (next: typeof stage): void => {
      const isFreeing = next.running < stage.running || next === STAGES.none;
      if (next === stage) return;
      this.taken += next.threads - stage.threads;
      queue.running += next.running - stage.running;
      queue.parked += next.parked - stage.parked;
      stage = next;
      if (isFreeing) this.wake(queue);
    };
    enter(is_deleted ? STAGES.cancelling : STAGES.starting);
    return {
      onParked: () => enter(STAGES.parked),
      onWoken: () => enter(STAGES.woken),
      end: () => enter(STAGES.none),
    };
  }

  private mayParkMore({ running, parked }: FunctionQueue, maxConcurrency: number | undefined): boolean {
    if (maxConcurrency === undefined ? parked >= MAX_PARKED_CALLS : running + parked >= maxConcurrency)
      return false;
    const { held, limit } = this.memory.usage('bodies');
    return held < limit * PAYLOADS_SHARE || running + parked < this.maxThreads / 2;
  }
}
