import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { replay } from '../api/functions';
import type { FunctionSnapshot, ReplayResult } from '../api/types';
import { useAction } from '../state/use-action';
import { Notice, Problem } from '../ui/states';
import { VersionPicker } from '../versions/comparison';
import { outcomeOf } from './outcomes';
import { ResultView } from './result-view';

const SUMMARIES: Partial<Record<string, { tone: 'good' | 'warn' | 'bad'; text: string }>> = {
  same: { tone: 'good', text: 'does the same with this call' },
  fixed: { tone: 'good', text: 'succeeds where this call failed' },
  changed: { tone: 'warn', text: 'answers this call differently' },
  effects: { tone: 'warn', text: 'answers the same, but makes different requests' },
  failed: { tone: 'bad', text: 'fails where this call succeeded' },
};

export function ReplayOne({ current, id }: { current: FunctionSnapshot; id: string }): VNode {
  const [version, setVersion] = useState(current.version);
  const [shown, setShown] = useState<{ version: number; result?: ReplayResult }>();
  const action = useAction();
  const run = (): void =>
    action.run(async () => {
      setShown(undefined);
      const { results, skipped } = await replay(current.name, { version, invocation_ids: [id] });
      if (skipped[0]) throw new Error(`This call cannot be replayed: ${skipped[0].reason}`);
      setShown({ version, result: results[0] });
    });
  const summary = shown?.result && SUMMARIES[outcomeOf(shown.result)];
  return (
    <section class="stack" aria-label="Replay">
      <div class="row">
        <h3>Replay against</h3>
        <VersionPicker
          label="Version to replay against"
          value={version}
          latest={current.version}
          onPick={setVersion}
        />
        <button onClick={run} aria-busy={action.isBusy}>
          Replay
        </button>
        <small>Nothing reaches the outside.</small>
      </div>
      <Problem error={action.error} />
      {summary && (
        <Notice tone={summary.tone}>
          v{shown.version} {summary.text}.
        </Notice>
      )}
      {shown?.result && <ResultView result={shown.result} />}
    </section>
  );
}
