import { mapValues } from '#base/json';
import { MIN_MASKED_LENGTH } from '#platform/secrets/domain';
import type { Snapshot, Version, VersionedKind } from '#platform/versioning/domain';
import { type FunctionConfig, upcastConfig } from './config';
import type { Rollout } from './rollout/rollout';
import { mapTriggerSecrets, type Trigger, upcastTrigger } from './triggers/trigger';

export const FUNCTION_KIND: VersionedKind<Definition> = {
  noun: 'function',
  streamPrefix: 'ironflow:fn:',
  eventPrefix: 'Function',
  upcast: upcastDefinition,
};

export const STATUSES = ['active', 'paused', 'archived'] as const;

export type Status = (typeof STATUSES)[number];

/** All that a version of a function decides. Its secrets are sealed everywhere but inside a command or a call. */
export interface Definition {
  name: string;
  description: string;
  trigger: Trigger;
  wasm_hash: string;
  config: FunctionConfig;
  status: Status;
  /** Only while one is under way. `definitionOf` leaves it out, so restoring a version never starts one again. */
  rollout?: Rollout;
}

export type FunctionState = Snapshot<Definition>;
export type FunctionVersion = Version<Definition>;

export function definitionOf({
  name,
  description,
  trigger,
  wasm_hash,
  config,
  status,
}: Definition): Definition {
  return { name, description, trigger, wasm_hash, config, status };
}

export function upcastDefinition<Stored extends Definition>(stored: Stored): Stored {
  return {
    ...stored,
    config: upcastConfig(stored.config, stored.name),
    trigger: upcastTrigger(stored.trigger),
  };
}

export function isActive(state: FunctionState): boolean {
  return state.status === 'active' && !state.is_deleted;
}

/** Whether it may be called with no token. The trigger is checked, since an older release can change that alone. */
export function isPublic({ config, trigger, is_deleted }: FunctionState): boolean {
  return config.public && trigger === 'Http' && !is_deleted;
}

/** Whether its triggers and async calls make deliveries. A paused function's wait until it is active. */
export function takesDeliveries({ status, is_deleted, config }: FunctionState): boolean {
  return !is_deleted && (status === 'active' || (status === 'paused' && config.while_paused === 'hold'));
}

/** A copy with each secret replaced. `path` says which secret it is, the same in every version. */
export function mapSecrets<Holder extends Definition>(
  holder: Holder,
  map: (secret: string, path: string) => string,
): Holder {
  const environment = mapValues(holder.config.environment, (value, name) =>
    map(value, `config.environment.${name}`),
  );
  return {
    ...holder,
    config: { ...holder.config, environment },
    trigger: mapTriggerSecrets(holder.trigger, map),
  };
}

export function secretsOf(definition: Definition): Map<string, string> {
  const secrets = new Map<string, string>();
  mapSecrets(definition, (secret, path) => {
    secrets.set(path, secret);
    return secret;
  });
  return secrets;
}

/** The opened secrets that are long enough to hide in logs and messages. */
export function maskableSecretsOf(opened: Definition): string[] {
  return [...new Set(secretsOf(opened).values())].filter((secret) => secret.length >= MIN_MASKED_LENGTH);
}

export function wasmKey(hash: string): string {
  return `wasm/${hash}`;
}
