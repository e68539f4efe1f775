import { crc32 } from 'node:zlib';
import { type FunctionState, isActive } from './definition';
import { affinityOf, placeOf } from './rollout/affinity';
import type { Rollout } from './rollout/rollout';

/** What the work at hand asks of the version that runs it. */
export interface VersionHint {
  /** A call's headers, for its Annal-Affinity. */
  headers?: Record<string, string>;
  delivery?: {
    id: string;
    /** It was made for this version, and must wait until this process has heard of it. */
    function_version: number;
    affinity?: number;
    failed_canary?: number;
  };
}

/** The two versions that run during a rollout. Both have the function's present status and rollout. */
export interface Split {
  rollout: Rollout;
  canary: FunctionState;
  baseline: FunctionState;
  seed: number;
}

export function splitOf(latest: FunctionState, rollout: Rollout, baseline: FunctionState): Split {
  return {
    rollout,
    canary: { ...latest, version: rollout.version },
    baseline: { ...baseline, status: latest.status, rollout },
    seed: crc32(`${latest.id}:${rollout.version}`),
  };
}

function getsCanary({ rollout, seed }: Split, { headers, delivery }: VersionHint = {}): boolean {
  if (delivery?.failed_canary === rollout.version) return false;
  // A delivery is asked about again and again while it waits, so it must not be left to chance.
  const affinity = delivery ? (delivery.affinity ?? crc32(delivery.id)) : headers && affinityOf(headers);
  return (affinity === undefined ? Math.random() * 100 : placeOf(affinity, seed)) < rollout.percent;
}

/** Undefined if no version may run now. */
export function chooseVersion(
  latest: FunctionState | undefined,
  hint?: VersionHint,
  split?: Split,
): FunctionState | undefined {
  if (!latest || !isActive(latest) || latest.version < (hint?.delivery?.function_version ?? 0))
    return undefined;
  if (!split) return latest;
  return getsCanary(split, hint) ? split.canary : split.baseline;
}
