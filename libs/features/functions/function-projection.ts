import { versionOf } from '#platform/versioning';
import type { StoredEvent } from '#storage/event-log';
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

/** The latest state of every function, by name. A deleted one stays as its own tombstone. */
export const functionsTable: ProjectedTable<FunctionState> = {
  name: 'functions',
  columns: {
    status: (state) => (state.is_deleted ? null : state.status),
    trigger_kind: (state) => kindOf(state.trigger),
  },
  indexes: [],
  upcast: upcastDefinition,
};

export function functionVersionOf(event: Omit<StoredEvent, 'bytes'>): FunctionVersion {
  return versionOf<Definition>(FUNCTION_KIND, event);
}

export const functionProjection: Projection = {
  name: 'functions',
  revision: 1,
  prefixes: [FUNCTION_KIND.streamPrefix],
  tables: [functionsTable],
  project(event) {
    const { snapshot } = functionVersionOf(event);
    return [tableWrite(functionsTable, [{ key: snapshot.name, revision: event.position, value: snapshot }])];
  },
};
