// How often a rollout's judge is wrong, and how soon it is right. It is a seeded simulation, and times nothing.
import { createRequire } from 'node:module';
import { positiveInteger, readFlags } from '../support/flags.mjs';
import { printTable, progress, whole } from '../support/report.mjs';

const { simulate } = createRequire(import.meta.url)(
  '../../dist/apps/worker/src/rollouts/domain/simulation.js',
);

const SHARES = [10, 50, 90, 100];
/** Each baseline's failure rate, with a worse one. */
const RATES = [
  [0, 0.1],
  [0.01, 0.1],
  [0.1, 0.2],
  [0.3, 0.5],
];

const percentText = (rate) => `${Number((rate * 100).toFixed(2))}%`;

export default function main(args) {
  const flags = readFlags(args, { runs: 1000, calls: 10_000, earlier: 1000, seed: 1 });
  const [runs, maxCalls, earlierCalls, firstSeed] = ['runs', 'calls', 'earlier', 'seed'].map((flag) =>
    positiveInteger(flag, flags[flag]),
  );
  let seed = firstSeed;
  const speedOf = (results) =>
    [0.5, 0.95]
      .map((share) => results[Math.ceil(share * runs) - 1])
      .map((calls) => (calls === Infinity ? `over ${whole(maxCalls)}` : whole(calls)))
      .join(' / ');

  const rows = [];
  for (const percent of SHARES) {
    for (const [baselineRate, worseRate] of RATES) {
      progress(`A share of ${percent}%, and a baseline that fails ${percentText(baselineRate)}`);
      const runWith = (canaryRate) =>
        simulate({ percent, baselineRate, canaryRate, earlierCalls, maxCalls }, runs, seed++);
      rows.push([
        `${percent}%`,
        percentText(baselineRate),
        percentText(runWith(baselineRate).filter(Number.isFinite).length / runs),
        speedOf(runWith(1)),
        percentText(worseRate),
        speedOf(runWith(worseRate)),
      ]);
    }
  }
  console.log(
    `${whole(runs)} runs each, of up to ${whole(maxCalls)} calls of the new version, after ${whole(earlierCalls)} of the baseline.`,
  );
  console.log("Calls are the new version's own until its rollback: the median / the 95th percentile.\n");
  printTable(
    ['Share', 'Baseline fails', 'Equal: rolled back', 'Always fails: calls', 'Worse: fails', 'Worse: calls'],
    rows,
  );
}
