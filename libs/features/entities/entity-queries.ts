import { setImmediate as nextTurn } from 'node:timers/promises';
import { type IQueryHandler, Query, QueryHandler } from '@nestjs/cqrs';
import { takeTurn } from '#base/async';
import { qualified } from '#base/environments';
import type { Page, PageRequest } from '#platform/http';
import { listSnapshots } from '#platform/versioning';
import { ReadModel } from '#storage/read-model';
import { entityNotFound, isEntityId } from './domain/entity';
import { EntityHistory } from './entity-history';
import { creationOrder, entitiesTable } from './entity-projection';
import { type EntityView, entityView } from './views';

export class GetEntity extends Query<EntityView> {
  constructor(
    readonly environment: string,
    readonly id: string,
  ) {
    super();
  }
}

@QueryHandler(GetEntity)
class GetEntityHandler implements IQueryHandler<GetEntity> {
  constructor(private readonly readModel: ReadModel) {}

  async execute({ environment, id }: GetEntity): Promise<EntityView> {
    await takeTurn();
    const state =
      isEntityId(id) &&
      (await this.readModel.read((rows) => rows.get(entitiesTable, qualified(environment, id))));
    if (!state || state.is_deleted) throw entityNotFound(id);
    // A large entity is parsed in one turn and serialised in the next, with no queue for it to be held in between.
    await nextTurn();
    return entityView(state);
  }
}

interface EntityFilter extends PageRequest {
  entity_type?: string;
  created_by?: string;
  include_deleted?: boolean;
  as_of?: number;
}

export class ListEntities extends Query<Page<EntityView>> {
  constructor(
    readonly environment: string,
    readonly filter: EntityFilter,
  ) {
    super();
  }
}

@QueryHandler(ListEntities)
class ListEntitiesHandler implements IQueryHandler<ListEntities> {
  constructor(
    private readonly readModel: ReadModel,
    private readonly history: EntityHistory,
  ) {}

  async execute({ environment, filter }: ListEntities): Promise<Page<EntityView>> {
    const { entity_type, created_by, include_deleted, as_of, limit, cursor } = filter;
    const { items, next_cursor } = await this.readModel.read((rows) =>
      listSnapshots(rows, this.history, {
        table: entitiesTable,
        environment,
        orderBy: 'created',
        keyOf: creationOrder,
        always: { entity_type, created_by },
        where: { deleted: include_deleted ? undefined : 0 },
        matches: ({ is_deleted }) => include_deleted || !is_deleted,
        asOf: as_of,
        limit,
        cursor,
      }),
    );
    return { items: items.map(entityView), next_cursor };
  }
}

export const ENTITY_QUERY_HANDLERS = [GetEntityHandler, ListEntitiesHandler];
