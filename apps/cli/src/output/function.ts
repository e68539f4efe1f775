import { DEFAULT_ENVIRONMENT, environmentPath } from '#base/environments';
import type { DeployedFunction, FunctionSnapshot } from '#host/api-types';
import { count, size, state, time, triggerText } from './format';
import { bold } from './print';
import { rolloutText } from './rollout';
import { printFields } from './table';

/** Where its senders post, or else where it is called. */
export function functionUrl(
  server: string,
  { name, environment_id = DEFAULT_ENVIRONMENT, trigger, url, webhook_url }: DeployedFunction,
): string {
  // An older server gives no URL. One that was not told of its proxy gives a bare one, and `server` is better.
  const isBare = !url || /^http:\/\/[^/]+(\/env\/[^/]+)?\/functions\/v1\//.test(url);
  if (!isBare || (url && /^http:\/\/[^/]+$/.test(server))) return webhook_url ?? url;
  const isWebhook = typeof trigger === 'object' && 'Webhook' in trigger;
  return `${server}${environmentPath(environment_id)}/functions/v1/${isWebhook ? 'webhook' : 'invoke'}/${name}`;
}

/** Undefined in `default`, which goes without saying. */
export function otherEnvironmentOf({ environment_id }: FunctionSnapshot): string | undefined {
  return environment_id === DEFAULT_ENVIRONMENT ? undefined : environment_id;
}

/** As the options spell them. */
function grantLines({
  entities = {},
  streams = {},
  invoke = [],
}: FunctionSnapshot['config']['grants'] = {}): string[] {
  return [
    ...Object.entries(entities).map(([name, access]) => `entities:${name}=${access}`),
    ...Object.entries(streams).map(([name, access]) => `streams:${name}=${access}`),
    ...invoke.map((name) => `invoke ${name}`),
  ];
}

/** A function as it is, or as one of its versions left it. */
export function printFunction(shown: FunctionSnapshot & Partial<DeployedFunction>): void {
  const { config, trigger } = shown;
  const webhook = typeof trigger === 'object' && 'Webhook' in trigger ? trigger.Webhook : undefined;
  printFields({
    Name: bold(shown.name),
    'In environment': otherEnvironmentOf(shown),
    Description: shown.description || undefined,
    Status: state(shown.is_deleted ? 'deleted' : shown.status),
    Version: `v${shown.version}`,
    Rollout: shown.rollout ? [rolloutText(shown.rollout), ...(shown.rollout_warnings ?? [])] : undefined,
    Trigger: triggerText(trigger),
    URL: shown.url,
    'Webhook URL': shown.webhook_url ?? undefined,
    Public: config.public ? 'yes, it needs no token' : 'no',
    'CORS origins': config.cors?.origins,
    'Rate limit': config.rate_limit && `${config.rate_limit} a second`,
    'Webhook secret': webhook?.secret,
    'Verify token': webhook?.verify_token,
    'Next runs': shown.next_runs?.map(time),
    Binary: shown.wasm_hash,
    Entrypoint: config.entrypoint,
    'I/O': config.io,
    Timeout: `${config.timeout} s`,
    Memory: size(config.max_memory),
    Concurrency: config.max_concurrency,
    Retry: `${count(config.retry.max_attempts, 'attempt')}, backoff ${config.retry.backoff} s`,
    Ordered: config.ordered ? 'yes' : 'no',
    'While paused': config.while_paused,
    Recording: config.record ? 'on' : 'off',
    'Allowed hosts': config.allowed_hosts,
    'Key-value store': config.kv,
    Grants: grantLines(config.grants),
    Environment: Object.entries(config.environment).map(([name, value]) => `${name}=${value}`),
    Calls: shown.invocation_count,
    'Last call': shown.last_invocation ? time(shown.last_invocation) : undefined,
    Created: time(shown.created_at),
    Updated: time(shown.updated_at),
    Id: shown.id,
  });
}
