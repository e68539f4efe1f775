import { qualified } from '#base/environments';
import { versionOf } from '#platform/versioning';
import { prefixesOf, type StoredEvent } from '#storage/event-log';
import type { Projection } from '#storage/read-model';
import { type Table, tableWrite } from '#storage/row-store';
import {
  ENTITY_KIND,
  ENTITY_VALUES,
  type EntityContent,
  type EntityState,
  type EntityVersion,
} from './domain/entity';

/** Lists go by age, so an entity made while a client pages comes after its cursor. */
export function creationOrder({ created_at, id }: EntityState): string {
  return `${created_at} ${id}`;
}

export const entitiesTable: Table<EntityState> = {
  name: 'entities',
  columns: {
    environment: ({ environment_id }) => environment_id,
    created: creationOrder,
    entity_type: ({ entity_type }) => entity_type,
    created_by: ({ created_by }) => created_by,
    deleted: ({ is_deleted }) => Number(is_deleted),
  },
  indexes: [
    ['environment', 'created'],
    ['environment', 'entity_type', 'created'],
    ['environment', 'created_by', 'created'],
  ],
  exact: ENTITY_VALUES,
};

export function entityVersionOf(event: StoredEvent): EntityVersion {
  return versionOf<EntityContent>(ENTITY_KIND, event);
}

export const entityProjection: Projection = {
  name: 'entities',
  revision: 3,
  prefixes: prefixesOf(ENTITY_KIND.streamPrefix),
  tables: [entitiesTable],
  project(event) {
    const { snapshot } = entityVersionOf(event);
    return [
      tableWrite(entitiesTable, [
        { key: qualified(snapshot.environment_id, snapshot.id), revision: event.position, value: snapshot },
      ]),
    ];
  },
};
