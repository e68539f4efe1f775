import { z } from 'zod';

export const ROLLOUT_ACTOR = 'annal:rollout';

/** From this share up the baseline gets so few calls that its earlier ones count too. */
export const HIGH_SHARE = 80;

const MAX_WATCH_SECONDS = 30 * 86_400;

export const percentSchema = z
  .int('must be a whole number from 1 to 100')
  .min(1, 'must be from 1 to 100')
  .max(100, 'must be from 1 to 100')
  .describe("The new version's share of calls and deliveries.");

export const rolloutRequestSchema = z.strictObject({
  percent: percentSchema,
  watch: z
    .number()
    .min(0)
    .max(MAX_WATCH_SECONDS, `must be at most ${MAX_WATCH_SECONDS} seconds (30 days)`)
    .default(600)
    .describe('For how many seconds it is watched, at the least.'),
  min_calls: z.int().min(0).default(20).describe('How many calls it must have had before it gets them all.'),
});

export type RolloutRequest = z.output<typeof rolloutRequestSchema>;

export interface Outcomes {
  calls: number;
  failures: number;
}

/** A rollout under way, as each of the function's snapshots holds it until it ends. */
export interface Rollout {
  /** The version that began it. The new code answers as this one, whatever steps follow. */
  version: number;
  baseline_version: number;
  percent: number;
  min_calls: number;
  started_at: string;
  ends_at: string;
  /** How the baseline did before the deploy. */
  earlier: Outcomes;
}

export const ROLLOUT_STEPS = ['started', 'share_changed', 'finished', 'rolled_back'] as const;

export const SIDES = ['canary', 'baseline'] as const;

export type Side = (typeof SIDES)[number];

export type Comparison = Record<Side, Outcomes>;

/** What was counted at each share that a rollout has had, by percent. */
export type Evidence = Record<string, Comparison>;

export function sumOf(outcomes: Outcomes[]): Outcomes {
  const sum = { calls: 0, failures: 0 };
  for (const { calls, failures } of outcomes) {
    sum.calls += calls;
    sum.failures += failures;
  }
  return sum;
}

export function totalOf(comparisons: Comparison[]): Comparison {
  return {
    canary: sumOf(comparisons.map(({ canary }) => canary)),
    baseline: sumOf(comparisons.map(({ baseline }) => baseline)),
  };
}

/** Which side of a rollout a version that `chooseVersion` gave is on, if any. */
export function sideOf({ version, rollout }: { version: number; rollout?: Rollout }): Side | undefined {
  return rollout && (version === rollout.baseline_version ? 'baseline' : 'canary');
}
