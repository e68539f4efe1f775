import { type IQueryHandler, Query, QueryHandler } from '@nestjs/cqrs';
import type { ExactJson, JsonText } from '#base/json';
import { WorkThreads } from '#base/threads';
import { changesBetween, type Difference, type HistoryPage, type HistoryRange } from '#platform/versioning';
import { contentOf, type EntityVersion } from './domain/entity';
import { EntityHistory } from './entity-history';
import {
  type EntitySummaryView,
  entitySummaryView,
  type EntityVersionView,
  entityVersionView,
} from './views';

/** A summary keeps none of its version's content, so a page of them may read 16 times a page's size. */
const READ_WEIGHT = 1 / 16;

export class ListEntityVersions extends Query<HistoryPage<EntitySummaryView>> {
  constructor(
    readonly environment: string,
    readonly id: string,
    readonly range: HistoryRange,
  ) {
    super();
  }
}

@QueryHandler(ListEntityVersions)
class ListEntityVersionsHandler implements IQueryHandler<ListEntityVersions> {
  constructor(private readonly history: EntityHistory) {}

  async execute({ environment, id, range }: ListEntityVersions): Promise<HistoryPage<EntitySummaryView>> {
    const { snapshot } = await this.history.require(environment, id);
    return this.history.historyAs(snapshot, range, {
      entryOf: entitySummaryView,
      bytesOf: (summary, eventBytes) => Buffer.byteLength(JSON.stringify(summary)) + eventBytes * READ_WEIGHT,
    });
  }
}

export class GetEntityVersion extends Query<EntityVersionView> {
  constructor(
    readonly environment: string,
    readonly id: string,
    readonly version: number,
  ) {
    super();
  }
}

@QueryHandler(GetEntityVersion)
class GetEntityVersionHandler implements IQueryHandler<GetEntityVersion> {
  constructor(private readonly history: EntityHistory) {}

  async execute({ environment, id, version }: GetEntityVersion): Promise<EntityVersionView> {
    const { snapshot } = await this.history.require(environment, id);
    return entityVersionView(await this.history.at(snapshot, version));
  }
}

interface EntityDiff {
  from: EntityVersionView;
  to: EntityVersionView;
  changes: JsonText<Difference[]>;
}

export class DiffEntityVersions extends Query<EntityDiff> {
  constructor(
    readonly environment: string,
    readonly id: string,
    readonly from: number,
    readonly to: number,
  ) {
    super();
  }
}

function comparable({ snapshot }: EntityVersion): Record<string, ExactJson> {
  return { ...contentOf(snapshot) };
}

@QueryHandler(DiffEntityVersions)
class DiffEntityVersionsHandler implements IQueryHandler<DiffEntityVersions> {
  constructor(
    private readonly history: EntityHistory,
    private readonly threads: WorkThreads,
  ) {}

  async execute({ environment, id, from, to }: DiffEntityVersions): Promise<EntityDiff> {
    const { snapshot } = await this.history.require(environment, id);
    const [older, newer] = await Promise.all([
      this.history.at(snapshot, from),
      this.history.at(snapshot, to),
    ]);
    return {
      from: entityVersionView(older),
      to: entityVersionView(newer),
      changes: await changesBetween(this.threads, comparable(older), comparable(newer)),
    };
  }
}

export const HISTORY_QUERY_HANDLERS = [
  ListEntityVersionsHandler,
  GetEntityVersionHandler,
  DiffEntityVersionsHandler,
];
