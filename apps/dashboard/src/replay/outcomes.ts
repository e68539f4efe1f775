import type { ReplayResult, RunResult } from '../api/types';
import type { FunctionDetails } from '../function/details';
import { can } from '../state/session';

export const REPLAYED_CALLS = 100;

export function mayReplay({ current, history }: FunctionDetails): boolean {
  return (
    can('functions.replay') && !current.is_deleted && history.some(({ snapshot }) => snapshot.config.record)
  );
}

/** The outcome, told apart where the API's would mislead: a call that was fixed, or that differs only in its requests. */
export function outcomeOf({ outcome, fixed, divergences, missing_requests }: ReplayResult): string {
  if (fixed) return 'fixed';
  return outcome === 'same' && (divergences.length > 0 || missing_requests) ? 'effects' : outcome;
}

/** Whether a call's requests are all that the report shows to differ. */
export function answersAlike({ recorded, replayed, divergences, missing_requests }: ReplayResult): boolean {
  const answerOf = (run: RunResult): string => run.error_code ?? JSON.stringify(run);
  const hasOtherRequests = divergences.length > 0 || missing_requests !== undefined;
  return hasOtherRequests && !recorded.truncated && answerOf(recorded) === answerOf(replayed);
}
