import type { Evidence, Outcomes, Rollout } from '#features/functions/domain';
import { oddsOfWorse } from './sequential-test';
import { simulate } from './simulation';
import { verdictOn } from './verdict';

const END = Date.parse('2026-01-31T09:10:00Z');
const of = (failures: number, calls: number): Outcomes => ({ calls, failures });
const rollout: Rollout = {
  version: 5,
  baseline_version: 4,
  percent: 10,
  min_calls: 20,
  started_at: '2026-01-31T09:00:00Z',
  ends_at: new Date(END).toISOString(),
  earlier: of(0, 0),
};
const at = (percent: number, canary: Outcomes, baseline: Outcomes): Evidence => ({
  [percent]: { canary, baseline },
});
const judged = (evidence: Evidence, earlier = of(0, 0), now = END - 1) =>
  verdictOn({ ...rollout, earlier }, evidence, now);

describe('the sequential test', () => {
  it('gives the odds that counting by hand does', () => {
    // Two failures have the chance 1/2 × 3/4, as have two successes. One rate gives all four at most 1/16.
    expect(oddsOfWorse(of(2, 2), of(0, 2))).toBeCloseTo((3 / 8) ** 2 * 16, 6);
  });

  it('holds nothing against a version that is better, or that has nothing to be compared with', () => {
    expect(oddsOfWorse(of(0, 1000), of(1000, 1000))).toBe(0);
    expect(oddsOfWorse(of(1000, 1000), of(0, 0))).toBe(0);
  });
});

describe('the verdict', () => {
  it('rolls back with the counts, even when the watch is over', () => {
    expect(judged(at(10, of(20, 20), of(1, 180)), of(0, 0), END)).toEqual({
      to: 'roll_back',
      reason: 'At a share of 10%, v5 failed 20 of 20 calls, and v4 failed 1 of 180 calls',
    });
  });

  it('finishes only once the watch is over and there have been enough calls', () => {
    const evidence = { ...at(10, of(0, 10), of(0, 90)), ...at(50, of(0, 10), of(0, 10)) };
    expect(judged(evidence)).toBeUndefined();
    expect(judged(at(10, of(0, 19), of(0, 900)), of(0, 0), END)).toBeUndefined();
    expect(judged(evidence, of(0, 0), END)?.to).toBe('finish');
  });

  it('counts earlier calls only at a high share', () => {
    expect(judged(at(50, of(10, 10), of(0, 0)), of(0, 100))).toBeUndefined();
    expect(judged(at(100, of(10, 10), of(0, 0)))).toBeUndefined();
    expect(judged(at(100, of(10, 10), of(0, 0)), of(0, 100))?.reason).toContain(
      'Before that, v4 failed 0 of 100',
    );
    expect(judged({ ...at(10, of(0, 9), of(0, 100)), ...at(100, of(10, 10), of(0, 0)) })?.to).toBe(
      'roll_back',
    );
  });

  it('does not blame the new version for an outage of both', () => {
    expect(judged(at(90, of(90, 90), of(10, 10)), of(0, 1000))).toBeUndefined();
    expect(judged({ ...at(10, of(0, 100), of(0, 900)), ...at(50, of(99, 99), of(99, 99)) })).toBeUndefined();
  });

  it('does not take a drift since a busy yesterday for a fault', () => {
    expect(judged(at(100, of(1200, 100_000), of(0, 0)), of(100_000, 10_000_000))).toBeUndefined();
  });
});

describe('the judge, in a seeded simulation at a share of 10%', () => {
  const runs = (baselineRate: number, canaryRate: number, maxCalls: number) =>
    simulate({ percent: 10, baselineRate, canaryRate, earlierCalls: 0, maxCalls }, 200, 21);
  const caught = (results: number[]) => results.filter(Number.isFinite).length / results.length;

  it.each([0, 0.01, 0.1, 0.3])(
    'with a baseline rate of %d, keeps an equal version and not a broken one',
    (rate) => {
      expect(caught(runs(rate, rate, 100))).toBeLessThan(0.01);
      expect(caught(runs(rate, 1, 30))).toBeGreaterThanOrEqual(0.95);
    },
  );

  it('catches a rise from 1% to 10% within 500 calls', () => {
    expect(caught(runs(0.01, 0.1, 500))).toBeGreaterThanOrEqual(0.95);
  });
});
