import {
  checkExpectedVersion,
  type Decision,
  requireRestorable,
  type RollbackTarget,
} from '#platform/versioning/domain';
import {
  applyEdit,
  contentOf,
  ENTITY_KIND,
  type EntityContent,
  type EntityEdit,
  entityNotFound,
  type EntityVersion,
} from './entity';

interface EntityCommand {
  id: string;
  expectedVersion?: number;
}

function requireExisting(
  current: EntityVersion | undefined,
  { id, expectedVersion }: EntityCommand,
): EntityVersion {
  if (!current || current.snapshot.is_deleted) throw entityNotFound(id);
  checkExpectedVersion(ENTITY_KIND, expectedVersion, current.version);
  return current;
}

export function decideCreate(entityType: string, edit: EntityEdit): Decision<EntityContent> {
  return { changeType: 'created', content: applyEdit({ entity_type: entityType }, edit) };
}

export function decideUpdate(
  current: EntityVersion | undefined,
  command: EntityCommand & { edit: EntityEdit },
): Decision<EntityContent> {
  const { snapshot } = requireExisting(current, command);
  return { changeType: 'update', content: applyEdit(snapshot, command.edit) };
}

export function decideDelete(
  current: EntityVersion | undefined,
  command: EntityCommand,
): Decision<EntityContent> {
  const { snapshot } = requireExisting(current, command);
  return { changeType: 'delete', content: contentOf(snapshot), reason: 'Entity deleted' };
}

/** The only change that may follow a deletion. */
export function decideRollback(
  current: EntityVersion | undefined,
  { id, expectedVersion, target }: EntityCommand & { target: RollbackTarget<EntityContent> },
): Decision<EntityContent> {
  if (!current) throw entityNotFound(id);
  checkExpectedVersion(ENTITY_KIND, expectedVersion, current.version);
  const { snapshot, version } = requireRestorable(ENTITY_KIND, current, target);
  return {
    changeType: 'rollback',
    content: contentOf(snapshot),
    reason: `Rolled back to version ${version}`,
    rollbackTo: version,
  };
}
