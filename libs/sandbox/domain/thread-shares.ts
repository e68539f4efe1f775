/** How many threads one function may hold. */
export function concurrencyOf(maxConcurrency: number | undefined, maxThreads: number): number {
  return Math.max(1, Math.min(maxConcurrency ?? Math.floor(maxThreads / 2), maxThreads - 1));
}

/** How many threads have a call, and how many of those calls only wait: for HTTP, a sleep or memory. */
export interface PoolLoad {
  readonly maxThreads: number;
  readonly busy: number;
  readonly waiting: number;
}

/**
 * How many more threads a function that holds `held` may take. The last few are kept for functions that have none,
 * and threads that only wait do not count against those: otherwise enough slow servers would stop every function.
 */
export function threadsAllowed(held: number, maxConcurrency: number | undefined, load: PoolLoad): number {
  const { maxThreads, busy } = load;
  const unreserved = maxThreads - Math.ceil(maxThreads / 8) - busy;
  if (unreserved > 0)
    return Math.max(0, Math.min(concurrencyOf(maxConcurrency, maxThreads) - held, unreserved));
  return held === 0 && busy - load.waiting < maxThreads ? 1 : 0;
}
