import { AnnalError, invalid } from '#base/errors';
import { isSameJson } from '#base/json';
import {
  checkExpectedVersion,
  type Decision,
  refuseRollback,
  requireRestorable,
  type RollbackTarget,
} from '#platform/versioning/domain';
import {
  type Definition,
  definitionOf,
  FUNCTION_KIND,
  type FunctionState,
  type FunctionVersion,
  mapSecrets,
  secretsOf,
} from './definition';
import { applyEdit, checkEnvironmentSize, defaultSettingsOf, type Edit } from './edit';
import { requireExisting, unlessDeleted } from './guards';
import { functionNotFound } from './name';
import { withRollout } from './rollout/decide';

// Each rule takes the function's latest version and a command. It gives the change to store, gives nothing if
// there is none, or throws the refusal.

/** Decrypts a stored state's secrets. A rule calls it only when it needs them, since it fails if a key is lost. */
export type OpenSecrets = (state: FunctionState) => FunctionState;

interface FunctionCommand {
  name: string;
  expectedVersion?: number;
}

export interface RollbackOptions {
  keep_secrets?: boolean;
  keep_status?: boolean;
}

function creation(name: string, edit: Edit): Decision<Definition> {
  if (!edit.wasm_hash) throw invalid('wasm', 'is required for a new function');
  const blank: Definition = { name, ...defaultSettingsOf(name), wasm_hash: '', status: 'active' };
  return { changeType: 'created', content: applyEdit(blank, edit) };
}

function update(current: FunctionState, edit: Edit): Decision<Definition> | undefined {
  const content = applyEdit(current, edit);
  const onlyStatus = isSameJson({ ...content, status: current.status }, definitionOf(current));
  if (onlyStatus && content.status === current.status) return undefined;
  return withRollout(current, { changeType: onlyStatus ? 'status_change' : 'update', content }, edit.rollout);
}

export function decideDeploy(
  current: FunctionVersion | undefined,
  {
    name,
    expectedVersion,
    edit,
    ifItExists,
  }: FunctionCommand & { edit: Edit; ifItExists: 'refuse' | 'update' },
  open: OpenSecrets,
): Decision<Definition> | undefined {
  const existing = unlessDeleted(current);
  if (existing && ifItExists === 'refuse') {
    throw new AnnalError(
      'NAME_TAKEN',
      `A function is already named "${name}". Update it with PUT /functions/v1/${name}.`,
    );
  }
  checkExpectedVersion(FUNCTION_KIND, expectedVersion, current?.version ?? 0);
  return existing ? update(open(existing), edit) : creation(name, edit);
}

export function decideUpdate(
  current: FunctionVersion | undefined,
  { name, expectedVersion, edit }: FunctionCommand & { edit: Edit },
  open: OpenSecrets,
): Decision<Definition> | undefined {
  const { snapshot, version } = requireExisting(name, current);
  checkExpectedVersion(FUNCTION_KIND, expectedVersion, version);
  return update(open(snapshot), edit);
}

/** Its secrets stay sealed, so a function whose key is lost can still be deleted. */
export function decideDelete(
  current: FunctionVersion | undefined,
  { name, expectedVersion }: FunctionCommand,
): Decision<Definition> {
  const { snapshot, version } = requireExisting(name, current);
  checkExpectedVersion(FUNCTION_KIND, expectedVersion, version);
  return { changeType: 'delete', content: definitionOf(snapshot) };
}

export function decideRollback(
  current: FunctionVersion | undefined,
  command: FunctionCommand & RollbackOptions & { target: RollbackTarget<Definition> },
  open: OpenSecrets,
): Decision<Definition> {
  if (!current) throw functionNotFound(command.name);
  checkExpectedVersion(FUNCTION_KIND, command.expectedVersion, current.version);
  const target = requireRestorable(FUNCTION_KIND, current, command.target);
  const keptSecrets = command.keep_secrets ? secretsOf(open(current.snapshot)) : undefined;
  const restored = definitionOf(open(target.snapshot));
  if (restored.status === 'archived') throw refuseRollback(target, 'is archived');

  const content = mapSecrets(restored, (secret, path) => keptSecrets?.get(path) ?? secret);
  checkEnvironmentSize(content);
  return {
    changeType: 'rollback',
    content: { ...content, status: command.keep_status ? current.snapshot.status : content.status },
    reason: `rollback to v${target.version}`,
    rollbackTo: target.version,
  };
}
