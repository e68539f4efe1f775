import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { getDiff } from '../api/functions';
import { SourceChanges } from '../source/source-changes';
import { can } from '../state/session';
import { Check } from '../ui/fields';
import { Card } from '../ui/layout';
import { MissingRight } from '../ui/missing-right';
import { Empty, Listed } from '../ui/states';
import { Comparison, useCompared } from '../versions/comparison';
import { functionWording } from '../versions/function-wording';
import type { FunctionDetails } from './details';
import { FunctionTimeline } from './function-timeline';

export function HistoryTab({ details }: { details: FunctionDetails }): VNode {
  const { name, version } = details.current;
  const [reveal, setReveal] = useState(false);
  const { from, to } = useCompared(version);
  return (
    <div class="columns wide-last">
      <Card title="Versions">
        <Listed from={details.pages} empty={<Empty title="No versions" />}>
          {(entries) => <FunctionTimeline details={details} entries={entries} selected={to} />}
        </Listed>
      </Card>
      <div class="beside">
        <Comparison
          latest={version}
          read={(from, to) => getDiff(name, from, to, reveal)}
          variant={reveal}
          word={functionWording}
          detail={(changes) =>
            changes.some(({ path }) => path === '/wasm_hash') && (
              <SourceChanges name={name} from={from} to={to} />
            )
          }
        >
          {can('secrets.reveal') && (
            <Check initial={reveal} onToggle={setReveal}>
              Show the values of secrets
            </Check>
          )}
          <MissingRight right="secrets.reveal" to="see the values of secrets" />
        </Comparison>
      </div>
    </div>
  );
}
