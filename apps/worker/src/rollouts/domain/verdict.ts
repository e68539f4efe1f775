import {
  type Comparison,
  type Evidence,
  HIGH_SHARE,
  type Outcomes,
  type Rollout,
  sumOf,
  totalOf,
} from '#features/functions/domain';
import { failsClearlyMore } from './sequential-test';

/** Failure rates drift, so calls from another time weigh no more than this many. */
const MAX_EARLIER_CALLS = 1000;

export interface Verdict {
  to: 'roll_back' | 'finish';
  reason: string;
}

function capped({ calls, failures }: Outcomes): Outcomes {
  if (calls <= MAX_EARLIER_CALLS) return { calls, failures };
  return { calls: MAX_EARLIER_CALLS, failures: (failures * MAX_EARLIER_CALLS) / calls };
}

/** Whether the baseline now fails at least half as often as the new version, as when something they both need is down. */
function suffersToo({ canary, baseline }: Comparison): boolean {
  return baseline.failures > 0 && 2 * baseline.failures * canary.calls >= canary.failures * baseline.calls;
}

function failedText(version: number, { calls, failures }: Outcomes): string {
  return `v${version} failed ${failures} of ${calls} ${calls === 1 ? 'call' : 'calls'}`;
}

function countsText({ version, baseline_version }: Rollout, { canary, baseline }: Comparison): string {
  return `${failedText(version, canary)}, and ${failedText(baseline_version, baseline)}`;
}

/** Why the calls at this share condemn the new version, if they do. */
function faultAt(
  percent: string,
  live: Comparison,
  rollout: Rollout,
  evidence: Evidence,
): string | undefined {
  const counts = (): string => `At a share of ${percent}%, ${countsText(rollout, live)}`;
  if (failsClearlyMore(live.canary, live.baseline)) return counts();
  if (Number(percent) < HIGH_SHARE || suffersToo(live)) return undefined;
  const atOtherShares = Object.values(evidence).filter((other) => other !== live);
  const earlier = sumOf([rollout.earlier, totalOf(atOtherShares).baseline]);
  if (!failsClearlyMore(live.canary, sumOf([live.baseline, capped(earlier)]))) return undefined;
  return `${counts()}. Before that, ${failedText(rollout.baseline_version, earlier)}`;
}

/**
 * Undefined while it must be watched further. Each share is judged apart: added up, an outage during a larger share
 * would fall mostly on the new version.
 */
export function verdictOn(rollout: Rollout, evidence: Evidence, now: number): Verdict | undefined {
  for (const [percent, live] of Object.entries(evidence)) {
    const reason = faultAt(percent, live, rollout, evidence);
    if (reason) return { to: 'roll_back', reason };
  }
  const total = totalOf(Object.values(evidence));
  if (total.canary.calls < rollout.min_calls || now < Date.parse(rollout.ends_at)) return undefined;
  return { to: 'finish', reason: `The watch is over: ${countsText(rollout, total)}` };
}
