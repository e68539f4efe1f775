import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { type Answer, invoke } from '../api/invoke';
import type { FunctionSnapshot } from '../api/types';
import { functionLink } from '../state/router';
import { can } from '../state/session';
import { useAction } from '../state/use-action';
import { Check, Field, onSubmitted, textOf } from '../ui/fields';
import { bytes, duration, indented } from '../ui/format';
import { Card, Code } from '../ui/layout';
import { MissingRight } from '../ui/missing-right';
import { Empty, Notice, Problem } from '../ui/states';

const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'];

function Reply({ name, answer }: { name: string; answer: Answer }): VNode {
  const { status, ms, size, text, invocationId, version } = answer;
  return (
    <div class="body stack">
      <div class="row" role="status">
        <span class={`badge ${status < 400 ? 'good' : 'bad'}`}>{status || 'redirect'}</span>
        <span class="muted">
          {[version && `v${version}`, duration(ms), bytes(size)].filter(Boolean).join(' · ')}
        </span>
        {invocationId && <a href={functionLink(name, 'invocations', { id: invocationId })}>Logs</a>}
      </div>
      {text ? (
        <Code>{indented(text)}</Code>
      ) : (
        <p class="muted">{size ? 'The reply is not text.' : 'The reply has no body.'}</p>
      )}
    </div>
  );
}

export function CallTab({ current: { name, config, status } }: { current: FunctionSnapshot }): VNode {
  const [answer, setAnswer] = useState<Answer>();
  const action = useAction();
  const submit = (form: FormData): void =>
    action.run(async () => {
      setAnswer(undefined);
      const method = textOf(form, 'method') ?? 'POST';
      const subPath = textOf(form, 'path') ?? '';
      setAnswer(
        await invoke(name, { method, subPath, body: textOf(form, 'input'), isAsync: form.has('async') }),
      );
    });
  if (!can('functions.invoke')) return <MissingRight right="functions.invoke" to="call it" />;
  return (
    <div class="columns even">
      <Card title="Request">
        <form class="body stack" onSubmit={onSubmitted(submit)}>
          {status !== 'active' && (
            <Notice tone="warn">
              This function is {status}, so it takes no calls
              {status === 'paused' && config.while_paused === 'hold' && ', and holds queued ones'}.
            </Notice>
          )}
          {/* For any `io`, since a binary that speaks HTTP ignores that setting. */}
          <div class="fields">
            <Field label="Method" name="method" options={METHODS} initial="POST" />
            <Field label="Path and query" name="path" placeholder="/items?page=2" />
          </div>
          <textarea
            name="input"
            aria-label="Input"
            rows={9}
            spellcheck={false}
            placeholder="The function's input, such as JSON"
          />
          <div class="row spread">
            <Check name="async">Queue it as a delivery</Check>
            <button class="primary" aria-busy={action.isBusy}>
              Call
            </button>
          </div>
        </form>
      </Card>
      <Card title="Reply">
        <Problem error={action.error} />
        {answer ? (
          <Reply name={name} answer={answer} />
        ) : (
          <Empty title="No reply yet">A call from here is a real one, with real side effects.</Empty>
        )}
      </Card>
    </div>
  );
}
