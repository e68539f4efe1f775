import type { VNode } from 'preact';
import { hasCode } from '../api/client';
import { replay } from '../api/functions';
import type { ReplayReport, ReplayResult } from '../api/types';
import { useLoad } from '../state/use-load';
import { count, plural } from '../ui/format';
import { Notice } from '../ui/states';
import { outcomeOf, REPLAYED_CALLS } from './outcomes';
import { ResultView } from './result-view';

export function Verdict({ report, candidate }: { report: ReplayReport; candidate: string }): VNode {
  const having = (outcome: string): ReplayResult[] =>
    report.results.filter((result) => outcomeOf(result) === outcome);
  const [failed, changed, fixed] = [having('failed'), having('changed'), having('fixed')];
  const stillFailing = having('same').filter(({ replayed }) => replayed.status !== 'success').length;
  const tallies = {
    'would break': failed.length,
    'would be fixed': fixed.length,
    'would still fail': stillFailing,
    'would answer differently': changed.length,
    'would answer the same': report.same - stillFailing,
    'could not be replayed': report.skipped.length,
  };
  const findings = Object.entries(tallies).filter(([, calls]) => calls > 0);
  const example = failed[0] ?? changed[0] ?? fixed[0];
  return (
    <Notice
      tone={failed.length ? 'bad' : changed.length || stillFailing || !report.replayed ? 'warn' : 'good'}
    >
      <strong>
        Replayed {plural(report.replayed, 'recorded call')} against {candidate}
      </strong>
      <p>{findings.map(([finding, calls]) => `${count(calls)} ${finding}`).join(', ')}.</p>
      {example && (
        <details>
          <summary>See an example</summary>
          <ResultView result={example} />
        </details>
      )}
    </Notice>
  );
}

/** Advice only: a rollback never waits for it. */
export function VersionVerdict({ name, version }: { name: string; version: number }): VNode {
  const { data, error } = useLoad(() => replay(name, { version, last: REPLAYED_CALLS }), [version], 'never');
  if (data) return <Verdict report={data} candidate={`v${version}`} />;
  if (hasCode(error, 'NO_RECORDINGS'))
    return <Notice tone="info">There are no recorded calls to replay.</Notice>;
  if (error) return <Notice tone="warn">The replay did not run. {error.message}</Notice>;
  return <Notice tone="info">Replaying recent calls against v{version}…</Notice>;
}
