import { type Comparison, HIGH_SHARE, type Rollout } from './rollout';

/** Several times as long as a worker leaves between two signs of life. */
const SILENCE_MS = 6000;
/** A worker hears of a new rollout at once. */
const FIRST_LOOK_MS = 2000;

export function isJudged({ started_at }: Rollout, judgedAt: number | undefined, now: number): boolean {
  return judgedAt === undefined ? now - Date.parse(started_at) < FIRST_LOOK_MS : now - judgedAt < SILENCE_MS;
}

/** Why a bad version would not be rolled back, if there is a reason. */
export function warningsOf(rollout: Rollout, { baseline }: Comparison, hasJudge: boolean): string[] {
  const warnings: string[] = [];
  if (!hasJudge)
    warnings.push(
      'Nobody is judging this rollout: until a worker runs, it is neither rolled back nor finished.',
    );
  if (rollout.percent >= HIGH_SHARE && baseline.calls + rollout.earlier.calls === 0) {
    warnings.push(
      `Nothing can be judged: v${rollout.baseline_version} has had no calls to compare with. Lower the share to give it some.`,
    );
  }
  return warnings;
}
