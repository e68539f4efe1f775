import type { Outcomes } from '#features/functions/domain';

/** By Ville's inequality, the odds against an equal version ever get this high in at most 1 rollout of 200. */
const DECISIVE_ODDS = 200;

/** Stirling's series, which is good to eight places from 8 up. */
function logGamma(x: number): number {
  if (x < 8) return logGamma(x + 1) - Math.log(x);
  return (x - 0.5) * Math.log(x) - x + Math.log(2 * Math.PI) / 2 + 1 / (12 * x) - 1 / (360 * x ** 3);
}

/** The log-likelihood of these outcomes, averaged over all failure rates with Jeffreys' prior. */
function averageFit({ calls, failures }: Outcomes): number {
  return (
    logGamma(failures + 0.5) + logGamma(calls - failures + 0.5) - logGamma(calls + 1) - Math.log(Math.PI)
  );
}

/** Their log-likelihood at the one failure rate that suits them best. */
function bestFit({ calls, failures }: Outcomes): number {
  const part = (count: number): number => (count === 0 ? 0 : count * Math.log(count / calls));
  return part(failures) + part(calls - failures);
}

/**
 * How much better two failure rates explain the outcomes than one does. The first is averaged and the second is at
 * its best, so the ratio never exceeds a martingale that starts at 1, whatever the true rate and the split of calls.
 */
export function oddsOfWorse(canary: Outcomes, baseline: Outcomes): number {
  if (canary.failures * baseline.calls <= baseline.failures * canary.calls) return 0;
  const both = { calls: canary.calls + baseline.calls, failures: canary.failures + baseline.failures };
  return Math.exp(averageFit(canary) + averageFit(baseline) - bestFit(both));
}

/** It may be asked after every call, for ever, at no greater risk of a wrong yes. */
export function failsClearlyMore(canary: Outcomes, baseline: Outcomes): boolean {
  return oddsOfWorse(canary, baseline) >= DECISIVE_ODDS;
}
