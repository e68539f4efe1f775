import type { VNode } from 'preact';
import type { FunctionVersion } from '../api/types';
import { Notice } from '../ui/states';
import { Time } from '../ui/time';

/** Nobody may have been watching when the judge acted, so the page says so until the next change. */
export function RolledBackNotice({ latest }: { latest?: FunctionVersion }): VNode | null {
  if (latest?.rollout_step !== 'rolled_back' || latest.actor_id !== 'annal:rollout') return null;
  return (
    <Notice tone="warn">
      <strong>
        A rollout was rolled back to v{latest.rollback_to} <Time at={latest.recorded_at} />
      </strong>
      <p>{latest.change_reason}.</p>
    </Notice>
  );
}
