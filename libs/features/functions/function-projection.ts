import { qualified } from '#base/environments';
import { versionOf } from '#platform/versioning';
import { prefixesOf, type StoredEvent } from '#storage/event-log';
import type { ProjectedTable, Projection } from '#storage/read-model';
import { tableWrite } from '#storage/row-store';
import {
  type Definition,
  FUNCTION_KIND,
  type FunctionState,
  type FunctionVersion,
  upcastDefinition,
} from './domain/definition';
import { kindOf } from './domain/triggers/trigger';

/** The latest state of every function, by qualified name. A deleted one stays as its own tombstone. */
export const functionsTable: ProjectedTable<FunctionState> = {
  name: 'functions',
  columns: {
    environment: (state) => state.environment_id,
    status: (state) => (state.is_deleted ? null : state.status),
    trigger_kind: (state) => kindOf(state.trigger),
  },
  indexes: [['environment', 'key']],
  upcast: upcastDefinition,
};

export function functionKeyOf({ environment_id, name }: FunctionState): string {
  return qualified(environment_id, name);
}

export function functionVersionOf(event: Omit<StoredEvent, 'bytes'>): FunctionVersion {
  return versionOf<Definition>(FUNCTION_KIND, event);
}

export const functionProjection: Projection = {
  name: 'functions',
  revision: 2,
  prefixes: prefixesOf(FUNCTION_KIND.streamPrefix),
  tables: [functionsTable],
  project(event) {
    const { snapshot } = functionVersionOf(event);
    return [
      tableWrite(functionsTable, [
        { key: functionKeyOf(snapshot), revision: event.position, value: snapshot },
      ]),
    ];
  },
};
