import { countUnderWay, receive } from './exchanges';
import { host, NO_ANSWER, NO_LIMIT } from './host';
import { msUntilTimer, runNextTimer } from './timers';

const MAX_MICROSECONDS = 2 ** 31 - 1;
/** How long a request may hold up a timer that is already due, so that a chain of timers cannot starve it. */
const POLL_MS = 1;

/** Promises that were rejected with no handler, and have not got one since. */
const rejections = new Map<object, unknown>();
let hasJustRunTimer = false;

export function trackRejection(promise: object, reason: unknown, isHandled: boolean): void {
  if (isHandled) rejections.delete(promise);
  else rejections.set(promise, reason);
}

/** Waits for one answer or timer. False if there is nothing to wait for. */
function step(): boolean {
  const hasRequests = countUnderWay() > 0;
  let waitMs = msUntilTimer();
  if (waitMs === undefined && !hasRequests) return false;
  if (waitMs !== undefined && hasRequests && hasJustRunTimer) waitMs = Math.max(waitMs, POLL_MS);
  const limit =
    waitMs === undefined ? NO_LIMIT : Math.min(MAX_MICROSECONDS, Math.max(0, Math.ceil(waitMs * 1000))) | 0;
  const id = limit === 0 ? NO_ANSWER : host.wait(limit);
  hasJustRunTimer = id === NO_ANSWER;
  if (hasJustRunTimer) runNextTimer();
  else receive(id);
  return true;
}

/** False if it never can be done. `onUncaught` gets what timers and jobs throw, and rejections that nobody handles. */
export function runUntil(isDone: () => boolean, onUncaught: (error: unknown) => void): boolean {
  for (;;) {
    try {
      host.runJobs();
      if (rejections.size > 0) {
        for (const reason of rejections.values()) onUncaught(reason);
        rejections.clear();
      }
      if (isDone()) return true;
      if (!step()) return false;
    } catch (error) {
      onUncaught(error);
    }
  }
}
