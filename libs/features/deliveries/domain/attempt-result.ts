import { headerPairs, type InvocationResult } from '#features/invocations/domain';
import type { AttemptResult } from './delivery';

/** These are no failure of the function's, unless it also says when to try again. */
const TRY_LATER = [408, 429];

function retryAfterOf(headers: string[], now: number): number | undefined {
  const value =
    headerPairs(headers)
      .find(([name]) => name === 'retry-after')?.[1]
      .trim() ?? '';
  if (/^\d+(\.\d+)?$/.test(value)) return Math.ceil(Number(value) * 1000);
  const date = value.endsWith('GMT') ? Date.parse(value) : NaN;
  return Number.isNaN(date) ? undefined : Math.max(0, date - now);
}

export function attemptResultOf(
  invocationId: string,
  { reply, failure }: InvocationResult,
  now: number,
): AttemptResult {
  const mayAskToWait = reply && (reply.status >= 500 || TRY_LATER.includes(reply.status));
  const retryAfterMs = mayAskToWait ? retryAfterOf(reply.headers, now) : undefined;
  if (!reply || failure || retryAfterMs === undefined)
    return { invocationId, error: failure?.message, retryAfterMs };
  return {
    invocationId,
    error: `The function answered with status ${reply.status} and Retry-After`,
    retryAfterMs,
  };
}
