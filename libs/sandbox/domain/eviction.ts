/** A cached module's use. Times are counts of lookups. */
export interface Usage {
  loadedAt: number;
  usedAt: number;
  /** It was loaded again because it came back soon, so it is in steady use. */
  isProven: boolean;
}

/**
 * Which entry to evict for a newcomer that was last used at `previousUse`, before it was evicted.
 *
 * Always evicting the least recently used would leave no hit at all when more modules than fit are called in turn.
 * So that one goes only if the newcomer has shown that it comes back sooner. Otherwise the newcomer takes the place
 * of the one that was loaded last, unless that is in steady use, and the rest stay.
 */
export function chooseVictim<T extends Usage>(entries: Iterable<T>, previousUse: number): T | undefined {
  let oldest: T | undefined;
  let newest: T | undefined;
  for (const entry of entries) {
    if (entry.usedAt < (oldest?.usedAt ?? Infinity)) oldest = entry;
    if (!entry.isProven && entry.loadedAt > (newest?.loadedAt ?? -Infinity)) newest = entry;
  }
  return !newest || (oldest && oldest.usedAt < previousUse) ? oldest : newest;
}
