import type { VNode } from 'preact';
import { getFunction } from '../api/functions';
import type { FunctionSnapshot } from '../api/types';
import { link, setQuery } from '../state/router';
import { can } from '../state/session';
import { useLoad } from '../state/use-load';
import { bytes, count, moment, plural } from '../ui/format';
import { Icon } from '../ui/icon';
import { Card, Facts } from '../ui/layout';
import { MissingRight } from '../ui/missing-right';
import { Empty, Loaded } from '../ui/states';
import { Time } from '../ui/time';
import { triggerText } from '../ui/trigger';

function UsageCard({ current: { name } }: { current: FunctionSnapshot }): VNode {
  const deployed = useLoad(() => getFunction(name), [name], 'change');
  return (
    <Card title="Use" tools={<a href={link('/deliveries', { function: name })}>Its deliveries</a>}>
      <Loaded from={deployed}>
        {({ url, webhook_url, invocation_count, last_invocation, next_runs }) => (
          <Facts
            of={{
              Address: url && <code>POST {webhook_url ?? url}</code>,
              'Calls in all': count(invocation_count),
              'Last call': last_invocation && <Time at={last_invocation} />,
              'Next runs': next_runs?.map((time) => <div key={time}>{moment(time)}</div>),
            }}
          />
        )}
      </Loaded>
    </Card>
  );
}

function accessText(names: Record<string, string> | undefined): string | undefined {
  return (
    names &&
    Object.entries(names)
      .map(([name, access]) => `${name} (${access})`)
      .join(', ')
  );
}

export function SettingsTab({ current }: { current: FunctionSnapshot }): VNode {
  const { config, trigger, wasm_hash, is_deleted } = current;
  // A gateway that is yet to be upgraded shows no grants.
  const { grants = {} } = config;
  const variables = Object.keys(config.environment);
  return (
    <div class="columns even">
      <Card title="Configuration">
        <Facts
          of={{
            Trigger: triggerText(trigger),
            'Verify token':
              typeof trigger === 'object' && 'Webhook' in trigger && trigger.Webhook.verify_token && 'sealed',
            Callers: config.public ? 'anyone, with no token' : 'need a token',
            'CORS origins': config.cors?.origins.join(', '),
            'Rate limit': config.rate_limit && `${config.rate_limit} a second in each process`,
            Binary: <code>sha256:{wasm_hash}</code>,
            'Entry point': config.entrypoint,
            'Input and output': config.io,
            'Time-out': `${config.timeout} s`,
            Memory: bytes(config.max_memory),
            Concurrency: config.max_concurrency ?? 'half of the pool, and 10,000 that wait',
            Retries: `${plural(config.retry.max_attempts, 'attempt')}, ${config.retry.backoff} s apart at first`,
            Deliveries: config.ordered ? 'one at a time, in order' : 'in parallel',
            'While paused': config.while_paused === 'hold' ? 'events are held' : 'events are dropped',
            'Allowed hosts': config.allowed_hosts.join(', ') || 'none',
            'Key-value store': config.kv,
            Entities: accessText(grants.entities),
            Streams: accessText(grants.streams),
            'May call': grants.invoke?.join(', '),
            Recording: config.record ? 'on' : 'off',
          }}
        />
      </Card>
      <div class="stack">
        {!is_deleted && <UsageCard current={current} />}
        <Card title="Environment">
          {variables.length === 0 && <Empty title="No variables" />}
          <ul class="items">
            {variables.map((variable) => (
              <li key={variable}>
                <code>{variable}</code>
                <span class="muted nowrap">
                  <Icon name="lock" /> sealed
                </span>
              </li>
            ))}
          </ul>
        </Card>
        {!is_deleted && <MissingRight right="version.delete" to="delete it" />}
        {!is_deleted && can('version.delete') && (
          <div class="card body row spread">
            <span class="muted">A deleted function keeps its history.</span>
            <button class="bad" onClick={() => setQuery({ dialog: 'delete' })}>
              Delete
            </button>
          </div>
        )}
      </div>
    </div>
  );
}
