import { invalid } from '#base/errors';
import type { Json } from '#base/json';
import { MASK } from '#platform/secrets/domain';
import { defaultConfigOf, MAX_ENVIRONMENT_BYTES, patchConfig } from './config';
import { type Definition, mapSecrets, secretsOf, type Status } from './definition';
import type { RolloutStart } from './rollout/decide';
import { checkNewTriggerValues, type Trigger } from './triggers/trigger';

// Every definition that these rules take or give has its secrets open.

/** What a client may change. Anything left out keeps its value. */
export interface Edit {
  /** Gives the change only a share of the calls at first. */
  rollout?: RolloutStart;
  wasm_hash?: string;
  description?: string;
  trigger?: Trigger;
  config?: Json;
  enabled?: boolean;
  status?: Status;
  /** What is left out goes back to its default instead, except the binary and the status. */
  replace?: boolean;
}

type Settings = Pick<Definition, 'description' | 'trigger' | 'config'>;

export function defaultSettingsOf(name: string): Settings {
  return { description: '', trigger: 'Http', config: defaultConfigOf(name) };
}

function statusAfter(current: Status, { enabled, status }: Edit): Status {
  if (status && enabled !== undefined && enabled !== (status === 'active')) {
    throw invalid('enabled', `cannot be ${enabled} when status is ${status}; send only one of them`);
  }
  if (status) return status;
  if (enabled === undefined) return current;
  return enabled ? 'active' : 'paused';
}

export function checkEnvironmentSize({ config }: Definition): void {
  const { environment } = config;
  const bytes = Buffer.byteLength(Object.keys(environment).join('') + Object.values(environment).join(''));
  if (bytes > MAX_ENVIRONMENT_BYTES) {
    throw invalid(
      'config.environment',
      `holds ${bytes} bytes of names and values; the limit is 64 KiB (65,536 bytes)`,
    );
  }
}

/** Otherwise anyone could post what the function takes for a signed webhook, a tick or a change. */
function checkPublicTrigger({ config, trigger }: Definition): void {
  if (config.public && trigger !== 'Http')
    throw invalid('config.public', 'needs the Http trigger; set it to false, or set the trigger to "Http"');
}

export function applyEdit(current: Definition, edit: Edit): Definition {
  const stored = secretsOf(current);
  const base = edit.replace ? defaultSettingsOf(current.name) : current;
  const edited: Definition = {
    name: current.name,
    description: edit.description ?? base.description,
    trigger: edit.trigger ?? base.trigger,
    wasm_hash: edit.wasm_hash ?? current.wasm_hash,
    config: edit.config === undefined ? base.config : patchConfig(base.config, edit.config, current.name),
    status: statusAfter(current.status, edit),
  };
  const next = mapSecrets(edited, (secret, path) => {
    const value = secret === MASK ? stored.get(path) : secret;
    if (value === undefined)
      throw invalid(path, `is "${MASK}", but there is no stored secret to keep; send its value`);
    return value;
  });
  checkEnvironmentSize(next);
  checkPublicTrigger(next);
  checkNewTriggerValues(current.trigger, next.trigger);
  return next;
}
