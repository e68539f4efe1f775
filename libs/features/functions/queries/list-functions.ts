import { type IQueryHandler, Query, QueryHandler } from '@nestjs/cqrs';
import type { Page, PageRequest } from '#platform/http';
import { listSnapshots } from '#platform/versioning';
import { ReadModel } from '#storage/read-model';
import { type Status, STATUSES } from '../domain/definition';
import { kindOf, type TriggerKind } from '../domain/triggers/trigger';
import { FunctionHistory } from '../function-history';
import { functionKeyOf, functionsTable } from '../function-projection';
import type { FunctionView } from '../views';
import { FunctionPresenter } from './function-presenter';

interface FunctionFilter extends PageRequest {
  status?: Status | 'all';
  trigger?: TriggerKind;
  as_of?: number;
}

function statusesFor(status: FunctionFilter['status']): Status[] {
  if (status === 'all') return [...STATUSES];
  return status ? [status] : ['active', 'paused'];
}

export class ListFunctions extends Query<Page<FunctionView>> {
  constructor(
    readonly environment: string,
    readonly filter: FunctionFilter,
  ) {
    super();
  }
}

@QueryHandler(ListFunctions)
export class ListFunctionsHandler implements IQueryHandler<ListFunctions> {
  constructor(
    private readonly readModel: ReadModel,
    private readonly history: FunctionHistory,
    private readonly presenter: FunctionPresenter,
  ) {}

  async execute({
    environment,
    filter: { status, trigger, as_of, limit, cursor },
  }: ListFunctions): Promise<Page<FunctionView>> {
    const statuses = statusesFor(status);
    const { items, next_cursor } = await this.readModel.read((rows) =>
      listSnapshots(rows, this.history, {
        table: functionsTable,
        environment,
        orderBy: 'key',
        keyOf: functionKeyOf,
        where: { status: { oneOf: statuses }, trigger_kind: trigger },
        matches: (state) =>
          !state.is_deleted &&
          statuses.includes(state.status) &&
          (!trigger || kindOf(state.trigger) === trigger),
        asOf: as_of,
        limit,
        cursor,
      }),
    );
    return { items: await this.presenter.many(items), next_cursor };
  }
}
