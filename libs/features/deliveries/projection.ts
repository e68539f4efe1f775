import { qualified } from '#base/environments';
import { FUNCTION_KIND, functionVersionOf } from '#features/functions';
import {
  DELIVERY_STREAM_PREFIX,
  environmentOf,
  isDeliveryStream,
  type Position,
  prefixesOf,
  type StoredEvent,
} from '#storage/event-log';
import type { Projection } from '#storage/read-model';
import { revisionOf, type Table, tableWrite } from '#storage/row-store';
import { type Delivery, isFinished, isUntried } from './domain/delivery';

/** A delivery as of one event. Appending at `version` succeeds only if nothing has happened to it since. */
export interface StoredDelivery extends Delivery {
  version: number;
  position: Position;
}

export function storedDeliveryOf({ data, stream, version, position }: StoredEvent): StoredDelivery {
  return {
    ...(data as { delivery: Delivery }).delivery,
    environment_id: environmentOf(stream),
    version,
    position,
  };
}

export function ownerKey(functionId: string, lifetime: number): string {
  return `${functionId}:${lifetime}`;
}

export function creationOrder({ created_at, id }: Delivery): string {
  return `${revisionOf(created_at)}:${id}`;
}

const ownerOf = ({ function_id, lifetime }: StoredDelivery): string => ownerKey(function_id, lifetime);

/**
 * Sorts a function's open deliveries as they were accepted. One that has been tried was once the first, and stays so.
 * Any reader therefore finds the true first, or one that has since ended, however far behind its read model is.
 */
function placeInLine(delivery: StoredDelivery): string | null {
  const { state, function_id, position } = delivery;
  if (state !== 'pending' && state !== 'running') return null;
  return `${function_id}:${isUntried(delivery) ? `1${position}` : `0${creationOrder(delivery)}`}`;
}

/** A column is null wherever its index has no use for the row, which keeps the indexes small. */
export const deliveriesTable: Table<StoredDelivery> = {
  name: 'deliveries',
  columns: {
    position: ({ position }) => position,
    environment: ({ environment_id }) => environment_id,
    state: ({ state }) => state,
    created: (delivery) => (delivery.state === 'expired' ? null : creationOrder(delivery)),
    owner: ownerOf,
    dead_owner: (delivery) => (delivery.state === 'dead' ? ownerOf(delivery) : null),
    queue: ({ state, function_id, due_at }) =>
      state === 'pending' ? `${function_id}:${revisionOf(due_at ?? 0)}` : null,
    line: placeInLine,
    lease_end: ({ state, due_at }) => (state === 'running' ? due_at : null),
    finished_at: (delivery) => (isFinished(delivery) ? delivery.updated_at : null),
    expired_at: ({ state, updated_at }) => (state === 'expired' ? updated_at : null),
  },
  indexes: [
    ['environment', 'created'],
    ['environment', 'state', 'created'],
    ['state', 'created'],
    ['owner', 'created'],
    ['dead_owner', 'created'],
    ['queue'],
    ['line'],
    ['lease_end'],
    ['finished_at'],
    ['expired_at'],
  ],
};

/** The version of each function's last deletion, by id. A rollback does not bring back what that cancelled. */
export const deletionsTable: Table<number> = { name: 'function_deletions', columns: {}, indexes: [] };

export const deliveryProjection: Projection = {
  name: 'deliveries',
  revision: 3,
  prefixes: prefixesOf(DELIVERY_STREAM_PREFIX, FUNCTION_KIND.streamPrefix),
  tables: [deliveriesTable, deletionsTable],
  project(event) {
    const revision = event.position;
    if (isDeliveryStream(event.stream)) {
      const value = storedDeliveryOf(event);
      return [
        tableWrite(deliveriesTable, [{ key: qualified(value.environment_id, value.id), revision, value }]),
      ];
    }
    const { id, version, is_deleted } = functionVersionOf(event).snapshot;
    return is_deleted ? [tableWrite(deletionsTable, [{ key: id, revision, value: version }])] : [];
  },
};
