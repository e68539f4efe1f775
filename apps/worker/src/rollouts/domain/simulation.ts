import { type Rollout, totalOf } from '#features/functions/domain';
import { verdictOn } from './verdict';

/** A made-up rollout, for measuring the judge. Rates are failures per call. */
export interface Scenario {
  percent: number;
  baselineRate: number;
  canaryRate: number;
  /** The baseline's calls before the deploy. */
  earlierCalls: number;
  /** A run ends when the new version has had this many. */
  maxCalls: number;
}

/** Mulberry32, so that a seed gives the same runs everywhere. */
export function seededRandom(seed: number): () => number {
  let state = seed;
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    let bits = Math.imul(state ^ (state >>> 15), state | 1);
    bits ^= bits + Math.imul(bits ^ (bits >>> 7), bits | 61);
    return ((bits ^ (bits >>> 14)) >>> 0) / 2 ** 32;
  };
}

/** After how many of its calls the new version is rolled back, or Infinity. The watch never ends. */
export function callsUntilRollback(scenario: Scenario, random: () => number): number {
  const { percent, baselineRate, canaryRate, earlierCalls, maxCalls } = scenario;
  const earlier = { calls: earlierCalls, failures: 0 };
  for (let call = 0; call < earlierCalls; call++) if (random() < baselineRate) earlier.failures++;
  const rollout: Rollout = {
    version: 2,
    baseline_version: 1,
    percent,
    min_calls: Infinity,
    started_at: '',
    ends_at: '',
    earlier,
  };
  const live = totalOf([]);
  const evidence = { [percent]: live };
  while (live.canary.calls < maxCalls) {
    const isCanary = random() * 100 < percent;
    const side = isCanary ? live.canary : live.baseline;
    const hasFailed = random() < (isCanary ? canaryRate : baselineRate);
    side.calls++;
    if (hasFailed) side.failures++;
    // It is judged after each of its failures, which is where the odds against it peak.
    if (isCanary && hasFailed && verdictOn(rollout, evidence, 0)) return live.canary.calls;
  }
  return Infinity;
}

/** The results of so many runs, from the quickest rollback to none. */
export function simulate(scenario: Scenario, runs: number, seed: number): number[] {
  const random = seededRandom(seed);
  const results = Array.from({ length: runs }, () => callsUntilRollback(scenario, random));
  return results.sort((a, b) => (a === b ? 0 : a - b));
}
