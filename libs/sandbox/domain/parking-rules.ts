/** How many of a function's calls may be parked, unless its `max_concurrency` is set. */
export const MAX_PARKED_CALLS = 10_000;

/** What a parked call may keep of its host's answers, with the request that it waits on. */
export const MAX_JOURNAL_BYTES = 1024 * 1024;

/** A guest that has grown past this might have to queue for its memory again. */
export const MAX_PARKED_GUEST_BYTES = 64 * 1024 * 1024;

const MIN_WAIT_MS = 2;
/** So a call spends at most a quarter as long on running again as on waiting. */
const WAIT_PER_RUN = 4;
const REPEATED_SHARE = 1 / 10;
const MAX_REPEATED_MS = 1000;

/** The shortest wait for which it pays to do this much work again. */
export function worthwhileWaitMs(ranMs: number): number {
  return Math.max(MIN_WAIT_MS, WAIT_PER_RUN * ranMs);
}

/** How much work one call may repeat in all. */
export function repeatBudgetMs(timeoutMs: number): number {
  return Math.min(MAX_REPEATED_MS, timeoutMs * REPEATED_SHARE);
}
