import type { VNode } from 'preact';
import type { ReplayedRequest } from '../api/types';
import { bytes, indented } from '../ui/format';
import { Code } from '../ui/layout';
import { Differences } from '../versions/differences';

function Body({ title, body }: { title: string; body: ReplayedRequest['recorded_body'] }): VNode | null {
  if (!body) return null;
  const facts = [
    title,
    bytes(body.size),
    body.is_base64 && 'in base64',
    body.offset && `from byte ${body.offset}`,
    body.truncated && 'cut short',
  ];
  return (
    <div class="stack tight">
      <small>{facts.filter(Boolean).join(', ')}</small>
      {body.body && <Code>{indented(body.body)}</Code>}
    </div>
  );
}

export function RequestView({ problem, request }: { problem: string; request: ReplayedRequest }): VNode {
  const { method, url, recorded_body, replayed_body, changes = [], changes_truncated, note } = request;
  return (
    <div class="stack tight">
      <p class="warn">
        {problem}:{' '}
        <code>
          {method} {url}
        </code>
      </p>
      {changes.length > 0 ? (
        <Differences changes={changes} />
      ) : (
        <div class="columns even">
          <Body title="Recorded body" body={recorded_body} />
          <Body title="Replayed body" body={replayed_body} />
        </div>
      )}
      {changes_truncated && <small>Not every change fits in the report.</small>}
      {note && <small>{note}</small>}
    </div>
  );
}
