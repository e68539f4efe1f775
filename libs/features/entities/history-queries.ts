import { type IQueryHandler, Query, QueryHandler } from '@nestjs/cqrs';
import type { Json } from '#base/json';
import { diff, type Difference, type HistoryPage, type HistoryRange } from '#platform/versioning';
import { contentOf, type EntityVersion } from './domain/entity';
import { EntityHistory } from './entity-history';
import {
  type EntitySummaryView,
  entitySummaryView,
  type EntityVersionView,
  entityVersionView,
} from './views';

export class ListEntityVersions extends Query<HistoryPage<EntitySummaryView>> {
  constructor(
    readonly id: string,
    readonly range: HistoryRange,
  ) {
    super();
  }
}

@QueryHandler(ListEntityVersions)
class ListEntityVersionsHandler implements IQueryHandler<ListEntityVersions> {
  constructor(private readonly history: EntityHistory) {}

  async execute({ id, range }: ListEntityVersions): Promise<HistoryPage<EntitySummaryView>> {
    await this.history.require(id);
    const { entries, has_more } = await this.history.history(id, range);
    return { entries: entries.map(entitySummaryView), has_more };
  }
}

export class GetEntityVersion extends Query<EntityVersionView> {
  constructor(
    readonly id: string,
    readonly version: number,
  ) {
    super();
  }
}

@QueryHandler(GetEntityVersion)
class GetEntityVersionHandler implements IQueryHandler<GetEntityVersion> {
  constructor(private readonly history: EntityHistory) {}

  async execute({ id, version }: GetEntityVersion): Promise<EntityVersionView> {
    await this.history.require(id);
    return entityVersionView(await this.history.at(id, version));
  }
}

interface EntityDiff {
  from: EntityVersionView;
  to: EntityVersionView;
  changes: Difference[];
}

export class DiffEntityVersions extends Query<EntityDiff> {
  constructor(
    readonly id: string,
    readonly from: number,
    readonly to: number,
  ) {
    super();
  }
}

function comparable({ snapshot }: EntityVersion): Json {
  return { ...contentOf(snapshot) };
}

@QueryHandler(DiffEntityVersions)
class DiffEntityVersionsHandler implements IQueryHandler<DiffEntityVersions> {
  constructor(private readonly history: EntityHistory) {}

  async execute({ id, from, to }: DiffEntityVersions): Promise<EntityDiff> {
    await this.history.require(id);
    const [older, newer] = await Promise.all([this.history.at(id, from), this.history.at(id, to)]);
    return {
      from: entityVersionView(older),
      to: entityVersionView(newer),
      changes: diff(comparable(older), comparable(newer)),
    };
  }
}

export const HISTORY_QUERY_HANDLERS = [
  ListEntityVersionsHandler,
  GetEntityVersionHandler,
  DiffEntityVersionsHandler,
];
