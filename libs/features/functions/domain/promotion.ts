import { AnnalError, invalid } from '#base/errors';
import { isObject, type JsonObject, mergePatch } from '#base/json';
import { MASK } from '#platform/secrets/domain';
import type { Decision } from '#platform/versioning/domain';
import { patchConfig } from './config';
import { decideDeploy, type OpenSecrets } from './decide';
import {
  type Definition,
  type FunctionState,
  type FunctionVersion,
  mapSecrets,
  secretsOf,
} from './definition';
import type { Edit } from './edit';
import { unlessDeleted } from './guards';

const MAX_NAMED = 20;

interface Promotion {
  name: string;
  expectedVersion?: number;
  /** Its secrets are sealed, and are never opened. */
  source: FunctionState;
  /** What the request gives, which wins over the source. */
  edit: Edit;
}

function missingSecrets({ name, environment_id }: FunctionState, missing: string[]): AnnalError {
  const more = missing.length > MAX_NAMED ? ` and ${missing.length - MAX_NAMED} more` : '';
  return new AnnalError(
    'MISSING_SECRETS',
    `"${name}" is new here, and secrets are never copied from ${environment_id}. Give a value for ${missing.slice(0, MAX_NAMED).join(', ')}${more}. A variable that is null is left out.`,
    { missing },
  );
}

/** A new function takes all but the source's status and the values of its secrets. */
function creationFrom(source: FunctionState, edit: Edit, patch: JsonObject): Edit {
  const masked = mapSecrets(source, () => MASK);
  const trigger = edit.trigger ?? masked.trigger;
  const secrets = secretsOf({ ...masked, trigger, config: patchConfig(masked.config, patch, source.name) });
  const missing = [...secrets.keys()].filter((path) => secrets.get(path) === MASK);
  if (missing.length > 0) throw missingSecrets(source, missing);
  return {
    ...edit,
    description: edit.description ?? source.description,
    trigger,
    config: mergePatch(masked.config, patch),
  };
}

/** An existing function takes only what belongs to the binary. */
function updateFrom({ config: { entrypoint, io } }: FunctionState, edit: Edit, patch: JsonObject): Edit {
  return { ...edit, config: { entrypoint: entrypoint ?? null, io, ...patch } };
}

export function decidePromotion(
  current: FunctionVersion | undefined,
  { source, edit, ...command }: Promotion,
  open: OpenSecrets,
): Decision<Definition> | undefined {
  const { environment_id, version, wasm_hash, is_deleted } = source;
  if (is_deleted) throw invalid('version', `${version} is a deletion in ${environment_id}; choose another`);
  const patch = edit.config === undefined ? {} : edit.config;
  if (!isObject(patch)) throw invalid('config', 'must be an object, or be left out');

  const promoted = (unlessDeleted(current) ? updateFrom : creationFrom)(source, edit, patch);
  const decision = decideDeploy(
    current,
    { ...command, edit: { ...promoted, wasm_hash }, ifItExists: 'update' },
    open,
  );
  return (
    decision && { ...decision, notes: { ...decision.notes, promoted_from: { environment_id, version } } }
  );
}
