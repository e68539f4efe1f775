/** The memory of one thread's call, with what earlier calls left that is not yet collected. */
export interface Holder {
  held: number;
  /** It has been granted memory, which it gives back when its call ends. */
  hasGrant: boolean;
}

export interface Request {
  holder: Holder;
  /** What it would hold in all. */
  bytes: number;
}

export interface GuestsRoom {
  /** The guests' share of the budget. */
  limit: number;
  /** What is left of that share. */
  spare: number;
  /** What the threads themselves take. */
  threadBytes: number;
}

const MODEST_SHARE = 1 / 16;

/**
 * Which of the waiting requests to grant, oldest first. The largest call may always grow, so one call can always
 * end and none waits for ever. Nobody knows how large it will get, so all the others share half of the limit.
 * Modest requests have a little more, and pass the queue, so that large ones cannot shut them out.
 */
export function chooseGrants<T extends Request>(
  requests: readonly T[],
  holders: readonly Holder[],
  { limit, spare, threadBytes }: GuestsRoom,
): T[] {
  const modest = limit * MODEST_SHARE;
  const shared = Math.max(limit / 2 - threadBytes, limit / 4);
  let total = holders.reduce((sum, { held }) => sum + held, 0);
  let largest: Holder | undefined;
  for (const holder of holders) if (holder.hasGrant && holder.held > (largest?.held ?? -1)) largest = holder;
  let largestBytes = largest?.held ?? 0;
  let left = spare;
  let isQueueStopped = false;

  const fits = (bytes: number, more: number): boolean => {
    const others = total + more - Math.max(largestBytes, bytes);
    if (bytes <= modest) return others <= shared + modest;
    isQueueStopped ||= others > shared || (bytes <= largestBytes && more > left);
    return !isQueueStopped;
  };
  return requests.filter(({ holder, bytes }) => {
    const more = bytes - holder.held;
    if (largest && holder !== largest && !fits(bytes, more)) return false;
    if (!largest || bytes > largestBytes) [largest, largestBytes] = [holder, bytes];
    total += more;
    left -= more;
    return true;
  });
}
