import { invalid } from '#base/errors';
import { canonicalJson, type Json } from '#base/json';
import { MASK } from '#platform/secrets/domain';
import { type Decision, refuseRollback } from '#platform/versioning/domain';
import { DEFAULT_CONFIG, MAX_ENVIRONMENT_BYTES, patchConfig } from './config';
import {
  type Definition,
  definitionOf,
  type FunctionVersion,
  mapSecrets,
  secretsOf,
  type Status,
} from './definition';
import type { Trigger } from './triggers/trigger';

// Every definition that these rules take or give has its secrets open.

/** What a client may change. Anything left out keeps its value. */
export interface Edit {
  wasm_hash?: string;
  description?: string;
  trigger?: Trigger;
  config?: Json;
  enabled?: boolean;
  status?: Status;
}

export interface RollbackOptions {
  keep_secrets?: boolean;
  keep_status?: boolean;
}

function statusAfter(current: Status, { enabled, status }: Edit): Status {
  if (status && enabled !== undefined && enabled !== (status === 'active')) {
    throw invalid('enabled', `cannot be ${enabled} when status is ${status}; send only one of them`);
  }
  if (status) return status;
  if (enabled === undefined) return current;
  return enabled ? 'active' : 'paused';
}

function checkEnvironmentSize({ config }: Definition): void {
  const bytes = Buffer.byteLength(Object.entries(config.environment).flat().join(''));
  if (bytes > MAX_ENVIRONMENT_BYTES) {
    throw invalid(
      'config.environment',
      `holds ${bytes} bytes of names and values; the limit is 64 KiB (65,536 bytes)`,
    );
  }
}

export function applyEdit(current: Definition, edit: Edit): Definition {
  const stored = secretsOf(current);
  const edited: Definition = {
    name: current.name,
    description: edit.description ?? current.description,
    trigger: edit.trigger ?? current.trigger,
    wasm_hash: edit.wasm_hash ?? current.wasm_hash,
    config: edit.config === undefined ? current.config : patchConfig(current.config, edit.config),
    status: statusAfter(current.status, edit),
  };
  const next = mapSecrets(edited, (secret, path) => {
    const value = secret === MASK ? stored.get(path) : secret;
    if (value === undefined)
      throw invalid(path, `is "${MASK}", but there is no stored secret to keep; send its value`);
    return value;
  });
  checkEnvironmentSize(next);
  return next;
}

export function decideCreate(name: string, edit: Edit): Decision<Definition> {
  if (!edit.wasm_hash) throw invalid('wasm', 'is required for a new function');
  const blank: Definition = {
    name,
    description: '',
    trigger: 'Http',
    wasm_hash: '',
    config: DEFAULT_CONFIG,
    status: 'active',
  };
  return { changeType: 'created', content: applyEdit(blank, edit) };
}

export function decideUpdate(current: Definition, edit: Edit): Decision<Definition> | undefined {
  const content = applyEdit(current, edit);
  const onlyStatus =
    canonicalJson({ ...content, status: current.status }) === canonicalJson(definitionOf(current));
  if (onlyStatus && content.status === current.status) return undefined;
  return { changeType: onlyStatus ? 'status_change' : 'update', content };
}

export function decideRollback(
  current: Definition,
  target: FunctionVersion,
  { keep_secrets, keep_status }: RollbackOptions,
): Decision<Definition> {
  if (target.snapshot.status === 'archived') throw refuseRollback(target, 'is archived');
  const today = keep_secrets ? secretsOf(current) : undefined;
  const content = mapSecrets(definitionOf(target.snapshot), (secret, path) => today?.get(path) ?? secret);
  checkEnvironmentSize(content);
  return {
    changeType: 'rollback',
    content: { ...content, status: keep_status ? current.status : content.status },
    reason: `rollback to v${target.version}`,
    rollbackTo: target.version,
  };
}
