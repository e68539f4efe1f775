/**
 * What memory is spent on, and the largest share of the budget that each use may take. The shares add up to more
 * than the whole, so that an idle use leaves room for the others, and no busy one can shut them all out.
 */
export const MEMORY_SHARES = {
  /** Bodies of requests that came with a token, and payloads of deliveries that are running. */
  bodies: 1 / 3,
  /** Bodies of requests that came without one, such as webhooks. */
  anonymous_bodies: 1 / 8,
  /** The memory of running guests, and of the threads that they run on. */
  guests: 3 / 4,
  /** Compiled modules and kept instances, which are given up when work needs the room. */
  modules: 3 / 4,
  /** Calls that wait without a thread, and the replies to guests' requests. */
  waiting: 1 / 4,
  /** Pages, diffs and replay reports that are being made. */
  pages: 1 / 4,
  /** Replies that their clients have not yet read. */
  replies: 1 / 4,
  /** Large values of keys, on their way to or from the row store. */
  kv_values: 1 / 8,
  /** Events on their way to feeds and other readers of the log. */
  feeds: 1 / 8,
  /** Invocation records and recordings that are not yet stored. */
  records: 1 / 4,
  /** The input of running calls with `io: "json"`, which holds their bodies again. */
  envelopes: 1 / 8,
  /** Threads for heavy diffs and parses, and what they are working on. */
  work_threads: 1 / 2,
} as const;

export type MemoryUse = keyof typeof MEMORY_SHARES;

export const MEMORY_USES = Object.keys(MEMORY_SHARES) as MemoryUse[];
