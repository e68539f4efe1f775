export const DEADLINE_MS = 5000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** These end the work that our own deadline has abandoned, so that it cannot pile up. */
const DEFAULTS = {
  serverSelectionTimeoutMS: 2000,
  connectTimeoutMS: 4000,
  waitQueueTimeoutMS: 4000,
  socketTimeoutMS: 15_000,
};

export interface TimeOuts {
  /** For the driver, which would let them override the URL's. */
  options: Partial<typeof DEFAULTS>;
  /** How long one operation may take in all. */
  deadlineMs: number;
}

/** Time-outs given in the URL win over ours, and the deadline leaves each of them time to run out. */
export function timeOutsFor(url: string): TimeOuts {
  const query = new URLSearchParams(/\?(.*)/.exec(url)?.[1]?.toLowerCase());
  const isGiven = (name: string): boolean => query.has(name.toLowerCase());
  // To the driver, 0 means no limit.
  const given = [...Object.keys(DEFAULTS), 'timeoutMS', 'wtimeoutMS']
    .filter(isGiven)
    .map((name) => Number(query.get(name.toLowerCase())) || Infinity);
  return {
    options: Object.fromEntries(Object.entries(DEFAULTS).filter(([name]) => !isGiven(name))),
    deadlineMs: Math.min(LONGEST_TIMER_MS, Math.max(DEADLINE_MS, ...given.map((ms) => ms + 1000))),
  };
}
