import type { VNode } from 'preact';
import type { ReplayResult, RunResult } from '../api/types';
import { Badge } from '../ui/badge';
import { indented } from '../ui/format';
import { Code } from '../ui/layout';
import { Differences } from '../versions/differences';
import { RequestView } from './request-view';

const DIVERGENCES = {
  unrecorded_request: 'Made a request that was not recorded',
  request_body_changed: 'Sent a different body',
};

function Run({ title, run }: { title: string; run: RunResult }): VNode {
  return (
    <div class="stack tight">
      <div class="row">
        <h3>{title}</h3>
        <Badge state={run.status} />
        <small>
          {[
            run.status_code !== 200 && run.status_code,
            run.is_base64 && 'in base64',
            run.truncated && 'cut short',
          ]
            .filter(Boolean)
            .join(', ')}
        </small>
      </div>
      <Code>
        {run.error_message ?? (run.output ? indented(run.output) : run.truncated ? 'Not shown' : 'No output')}
      </Code>
    </div>
  );
}

export function ResultView({ result }: { result: ReplayResult }): VNode {
  const { recorded, replayed, input, changes = [], changes_truncated, abridged, divergences } = result;
  return (
    <div class="stack">
      {input?.body && (
        <div class="stack tight">
          <h3>Input</h3>
          <Code>{input.body}</Code>
        </div>
      )}
      <div class="columns even">
        <Run title="Recorded" run={recorded} />
        <Run title="Replayed" run={replayed} />
      </div>
      {changes.length > 0 && <Differences changes={changes} />}
      {changes_truncated && <small>Not every change fits in the report.</small>}
      {abridged && <small>The report had no room for details. Replay this call alone to see them.</small>}
      {divergences.map((request, index) => (
        <RequestView key={index} problem={DIVERGENCES[request.kind]} request={request} />
      ))}
      {result.missing_requests?.map((request, index) => (
        <RequestView key={index} problem="Did not make a recorded request" request={request} />
      ))}
    </div>
  );
}
