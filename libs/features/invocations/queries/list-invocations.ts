import { type IQueryHandler, Query, QueryHandler } from '@nestjs/cqrs';
import { MemoryBudget } from '#base/memory';
import { FunctionNames } from '#features/functions';
import { InvocationRecords, type InvocationStatus, type InvocationSummary } from '#features/invocation-log';
import { cursorOf, type Page, type PageRequest } from '#platform/http';

/** One step of rows with their logs, as text and as objects, and the page so far. */
const LIST_BYTES = 4 * 1024 * 1024;
const MEMORY_WAIT_MS = 10_000;

export class ListInvocations extends Query<Page<InvocationSummary>> {
  constructor(
    readonly environment: string,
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
    private readonly memory: MemoryBudget,
  ) {}

  async execute({
    environment,
    name,
    filter: { status, cursor, limit },
  }: ListInvocations): Promise<Page<InvocationSummary>> {
    const { id: functionId } = await this.names.require(environment, name);
    const reservation = await this.memory.reserve(
      'pages',
      LIST_BYTES,
      'a list of invocations',
      MEMORY_WAIT_MS,
    );
    try {
      const { summaries, next } = await this.records.list(functionId, { status, before: cursor, limit });
      return { items: summaries, next_cursor: next === undefined ? null : cursorOf(next) };
    } finally {
      reservation.release();
    }
  }
}
