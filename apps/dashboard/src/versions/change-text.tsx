import type { VNode } from 'preact';
import type { Change, FunctionSnapshot } from '../api/types';
import { plural } from '../ui/format';
import { Icon } from '../ui/icon';

const VERBS: Partial<Record<string, string>> = {
  created: 'Created',
  update: 'Updated',
  status_change: 'Status changed',
  delete: 'Deleted',
  replay: 'Replayed',
};

const STATUS_VERBS = { active: 'Resumed', paused: 'Paused', archived: 'Archived' };

export function changeVerb({
  change_type,
  rollback_to,
  promoted_from,
  rollout_step,
  snapshot,
  kind,
}: Change & { kind?: string; snapshot?: Pick<FunctionSnapshot, 'status' | 'rollout'> }): string {
  if (kind === 'key') return change_type === 'delete' ? 'API key revoked' : 'API key made';
  const share = snapshot?.rollout ? `${snapshot.rollout.percent}%` : undefined;
  if (promoted_from)
    return `Promoted from ${promoted_from.environment_id} v${promoted_from.version}${share ? `, to ${share} of calls` : ''}`;
  if (rollout_step === 'started') return `Rollout started at ${share}`;
  if (rollout_step === 'share_changed') return `Rollout set to ${share}`;
  if (rollout_step === 'finished') return 'Rollout finished';
  if (rollback_to !== null) return `Rolled back to v${rollback_to}`;
  if (change_type === 'status_change' && snapshot) return STATUS_VERBS[snapshot.status];
  return VERBS[change_type] ?? change_type;
}

/** A replay's reason ends in the candidate's hash, which is cut as in a diff. */
export function reasonOf({ change_type, change_reason }: Change): string | undefined {
  return change_type === 'replay'
    ? change_reason?.replace(/([\da-f]{16})[\da-f]{48}$/, 'sha256:$1')
    : (change_reason ?? undefined);
}

export function Verified({ change: { verified } }: { change: Change }): VNode | null {
  if (!verified) return null;
  return (
    <p class="verified good">
      <Icon name="check" /> verified against {plural(verified.recordings, 'recording')}
      {verified.fixed && `, ${verified.fixed} fixed`}
      {verified.effects_ignored && `, ${verified.effects_ignored} with different requests`}
    </p>
  );
}
