import type { FunctionVersion } from '../definition';

/** The earlier version whose code and settings this one has. */
function originOf({ version, change_type, rollback_to, notes }: FunctionVersion): number | undefined {
  if (rollback_to !== null) return rollback_to;
  const isStep = notes.rollout_step === 'share_changed' || notes.rollout_step === 'finished';
  return isStep || change_type === 'status_change' ? version - 1 : undefined;
}

/** A version, and those that ran the same under another number, as before a pause. `history` is newest first. */
export function versionsLike(version: number, history: FunctionVersion[]): Set<number> {
  const alike = new Set([version]);
  for (const entry of history) {
    const origin = alike.has(entry.version) ? originOf(entry) : undefined;
    if (origin !== undefined) alike.add(origin);
  }
  return alike;
}
