import { type IQueryHandler, Query, QueryHandler } from '@nestjs/cqrs';
import { FunctionNames } from '#features/functions';
import { type Invocation, InvocationRecords, type InvocationStatus } from '#features/invocation-log';
import { type Page, pageOf, type PageRequest } from '#platform/http';

type Summary = Omit<Invocation, 'logs'>;

export class ListInvocations extends Query<Page<Summary>> {
  constructor(
    readonly name: string,
    readonly filter: PageRequest & { status?: InvocationStatus },
  ) {
    super();
  }
}

@QueryHandler(ListInvocations)
export class ListInvocationsHandler implements IQueryHandler<ListInvocations> {
  constructor(
    private readonly names: FunctionNames,
    private readonly records: InvocationRecords,
  ) {}

  async execute({ name, filter: { status, cursor, limit } }: ListInvocations): Promise<Page<Summary>> {
    const found = await this.records.list(await this.names.require(name), {
      status,
      before: cursor,
      limit: limit + 1,
    });
    return pageOf(
      found.map(({ logs, ...summary }) => summary),
      limit,
      ({ id }) => id,
    );
  }
}
