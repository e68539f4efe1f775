import type { ReplayResult } from '../api/types';
import type { Subject } from '../function/subject';
import { can } from '../state/session';

export const REPLAYED_CALLS = 100;

export function mayReplay({ current, history }: Subject): boolean {
  return (
    can('functions.replay') && !current.is_deleted && history.some(({ snapshot }) => snapshot.config.record)
  );
}

/** The API counts a failure that now succeeds as changed. It is the change that a rollback hopes for. */
export function outcomeOf({ outcome, recorded, replayed }: ReplayResult): string {
  return recorded.status !== 'success' && replayed.status === 'success' ? 'fixed' : outcome;
}
