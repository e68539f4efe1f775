import type { Entity, EntityVersion, EntityVersionSummary } from '#host/api-types';
import { jsonText } from '../json';
import { actorText, causeCommand, INVOCATION_COLUMN } from './cause';
import { changeText, time } from './format';
import { bold, red } from './print';
import { type Cell, type Columns, printFields } from './table';

function content({
  entity_type,
  name,
  description,
  data,
  metadata,
}: Entity | EntityVersion): Record<string, Cell | Cell[]> {
  const lines = (value: unknown): string[] => jsonText(value, 2).split('\n');
  return {
    Name: bold(name),
    Type: entity_type,
    Description: description || undefined,
    Data: lines(data),
    Metadata: jsonText(metadata) === '{}' ? undefined : lines(metadata),
  };
}

export function printEntity(entity: Entity): void {
  printFields({
    Id: entity.id,
    Version: `v${entity.current_version}`,
    Created: `${time(entity.created_at)} by ${actorText(entity.created_by, entity.caused_by)}`,
    'Caused by': causeCommand(entity.created_by, entity.caused_by),
    Updated: time(entity.updated_at),
    ...content(entity),
  });
}

export function printEntityVersion(entry: EntityVersion): void {
  printFields({
    Id: entry.entity_id,
    Version: `v${entry.version}`,
    Change: changeText(entry),
    At: `${time(entry.created_at)} by ${actorText(entry.created_by, entry.caused_by)}`,
    'Caused by': causeCommand(entry.created_by, entry.caused_by),
    Reason: entry.change_summary ?? undefined,
    ...content(entry),
  });
}

export const ENTITY_COLUMNS: Columns<Entity> = {
  ID: ({ id }) => id,
  'TYPE…': ({ entity_type }) => entity_type,
  'NAME…': ({ name }) => bold(name),
  VERSION: ({ current_version }) => `v${current_version}`,
  UPDATED: ({ updated_at }) => time(updated_at),
  'STATE?': ({ is_deleted }) => (is_deleted ? red('deleted') : null),
};

export const VERSION_COLUMNS: Columns<EntityVersionSummary> = {
  VERSION: ({ version }) => bold(`v${version}`),
  CHANGE: changeText,
  'BY…': ({ created_by, caused_by }) => actorText(created_by, caused_by),
  ...INVOCATION_COLUMN,
  AT: ({ created_at }) => time(created_at),
  'REASON…': ({ change_summary }) => change_summary,
};
