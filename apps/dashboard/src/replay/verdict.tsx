import type { VNode } from 'preact';
import { hasCode } from '../api/client';
import { replay } from '../api/functions';
import type { ReplayReport, ReplayResult } from '../api/types';
import { useLoad } from '../state/use-load';
import { count, plural } from '../ui/format';
import { Notice } from '../ui/states';
import { answersAlike, outcomeOf, REPLAYED_CALLS } from './outcomes';
import { ResultView } from './result-view';

export function Verdict({ report, candidate }: { report: ReplayReport; candidate: string }): VNode {
  const having = (outcome: string): ReplayResult[] =>
    report.results.filter((result) => outcomeOf(result) === outcome);
  const stillFailing = having('same').filter(({ replayed }) => replayed.status !== 'success').length;
  const changed = report.changed - report.fixed;
  const onlyRequests = having('changed').filter(answersAlike).length;
  const tallies = {
    'would break': report.failed,
    'would be fixed': report.fixed,
    'would still fail': stillFailing,
    'would answer differently': changed - onlyRequests,
    'would make different requests': onlyRequests + report.effects_ignored,
    'would answer the same': report.same - report.effects_ignored - stillFailing,
    'could not be replayed': report.skipped.length,
  };
  const findings = Object.entries(tallies).filter(([, calls]) => calls > 0);
  const example = ['failed', 'changed', 'effects', 'fixed'].flatMap(having)[0];
  const isDoubtful = changed > 0 || report.effects_ignored > 0 || stillFailing > 0 || report.replayed === 0;
  return (
    <Notice tone={report.failed ? 'bad' : isDoubtful ? 'warn' : 'good'}>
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
