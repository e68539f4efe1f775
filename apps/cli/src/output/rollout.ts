import type { DeployedFunction, RolloutReport } from '#host/api-types';
import { count, milliseconds, time } from './format';
import { bold, say, warn } from './print';
import { printFields, printTable } from './table';

type Rollout = NonNullable<DeployedFunction['rollout']>;

export function rolloutText({ version, baseline_version, percent }: Rollout): string {
  return `v${version} gets ${percent}% of calls, and v${baseline_version} ${percent === 100 ? 'none' : 'the rest'}`;
}

export function figuresText({ version, baseline_version, canary, baseline }: RolloutReport): string {
  const side = (number: number, { calls, failures }: RolloutReport['canary']): string =>
    `v${number} failed ${failures} of ${count(calls, 'call')}`;
  return `${side(version, canary)}; ${side(baseline_version, baseline)}`;
}

function endText({ version, ends_at, min_calls, canary }: RolloutReport): string {
  const secondsLeft = Math.ceil((Date.parse(ends_at) - Date.now()) / 1000);
  const left = secondsLeft > 120 ? `${Math.ceil(secondsLeft / 60)} min` : `${secondsLeft} s`;
  const conditions = [
    ...(secondsLeft > 0 ? [`in ${left}, at ${time(ends_at)}`] : []),
    ...(canary.calls < min_calls ? [`once v${version} has had ${count(min_calls, 'call')}`] : []),
  ];
  return conditions.join(', and ') || 'as soon as a worker looks';
}

export function printRollout(report: RolloutReport): void {
  const { version, baseline_version, percent, canary, baseline, earlier } = report;
  printTable(
    [
      { role: 'new', version, percent, ...canary },
      { role: 'baseline', version: baseline_version, percent: 100 - percent, ...baseline },
    ],
    {
      VERSION: (side) => bold(`v${side.version}`),
      ROLE: ({ role }) => role,
      'SHARE>': (side) => `${side.percent}%`,
      'CALLS>': ({ calls }) => calls,
      'FAILED>': ({ failures }) => failures,
      'RATE>': ({ calls, failures }) => (calls > 0 ? `${((100 * failures) / calls).toFixed(1)}%` : null),
      'P50>': ({ p50_ms }) => milliseconds(p50_ms),
      'P95>': ({ p95_ms }) => milliseconds(p95_ms),
    },
    '',
  );
  say();
  printFields({
    Started: time(report.started_at),
    Finishes: endText(report),
    'Before it': `v${baseline_version} failed ${earlier.failures} of ${count(earlier.calls, 'call')}`,
  });
  report.warnings.forEach((warning) => warn(warning));
}
