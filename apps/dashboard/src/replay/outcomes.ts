import type { ReplayResult } from '../api/types';
import type { FunctionDetails } from '../function/details';
import { can } from '../state/session';

export const REPLAYED_CALLS = 100;

export function mayReplay({ current, history }: FunctionDetails): boolean {
  return (
    can('functions.replay') && !current.is_deleted && history.some(({ snapshot }) => snapshot.config.record)
  );
}

/** A call that failed and now succeeds. The API counts it as changed, but it is what a rollback is for. */
export function outcomeOf({ outcome, recorded, replayed }: ReplayResult): string {
  return recorded.status !== 'success' && replayed.status === 'success' ? 'fixed' : outcome;
}
