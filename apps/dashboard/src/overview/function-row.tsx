import type { VNode } from 'preact';
import { Sparkline } from '../charts/sparkline';
import { functionLink, useAddress } from '../state/router';
import { Badge, VersionTag } from '../ui/badge';
import { count, duration, percent, plural } from '../ui/format';
import { Time } from '../ui/time';
import { triggerText } from '../ui/trigger';
import type { OverviewRow } from './overview';

export function FunctionRow({ row: { deployed, stats, failing } }: { row: OverviewRow }): VNode {
  const { window } = useAddress().query;
  const {
    invocations = 0,
    errors = 0,
    recovered_errors = 0,
    invalid_signatures = 0,
    p95_ms = null,
  } = stats ?? {};
  const hasErrors = errors > recovered_errors;
  // The last step is still filling, and would draw every rate as falling.
  const settled = (stats?.series ?? []).slice(0, -1).map((step) => step.invocations);
  return (
    <tr class={failing ? 'failing' : undefined}>
      <td>
        <a class="name" href={functionLink(deployed.name, '', { window })}>
          {deployed.name}
        </a>
        <small>
          {triggerText(deployed.trigger)}
          {deployed.config.public && ', public'}
        </small>
        {invalid_signatures > 0 && <small class="warn">{plural(invalid_signatures, 'bad signature')}</small>}
      </td>
      <td>
        <Badge state={failing ? 'failing' : deployed.status} />
      </td>
      <td class="roomy nowrap">
        <VersionTag version={deployed.version} />{' '}
        <span class="muted">
          <Time at={deployed.updated_at} />
        </span>
        {deployed.rollout && (
          <small class={deployed.rollout_warnings && 'warn'}>
            v{deployed.rollout.version} at {deployed.rollout.percent}%
            {deployed.rollout_warnings && ', not judged'}
          </small>
        )}
      </td>
      <td class="figure roomy">
        {count(invocations)}
        <Sparkline tone={invocations ? 'calls' : 'idle'} values={settled} />
      </td>
      <td class="figure">
        <span class={hasErrors ? 'bad' : 'muted'}>{percent(errors, invocations)}</span>
        <Sparkline
          tone={hasErrors ? 'bad' : 'idle'}
          values={(stats?.series ?? []).map((step) => step.errors / (step.invocations || 1))}
        />
      </td>
      <td class="figure roomy">
        {duration(p95_ms)}
        <Sparkline tone="latency" values={(stats?.series ?? []).map((step) => step.p95_ms)} />
      </td>
    </tr>
  );
}
