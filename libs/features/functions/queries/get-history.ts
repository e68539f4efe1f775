import { type IQueryHandler, Query, QueryHandler } from '@nestjs/cqrs';
import type { HistoryPage, HistoryRange } from '#platform/versioning';
import { FunctionHistory } from '../function-history';
import type { EntryView } from '../views';
import { FunctionPresenter } from './function-presenter';

export class GetHistory extends Query<HistoryPage<EntryView>> {
  constructor(
    readonly environment: string,
    readonly name: string,
    readonly range: HistoryRange,
    readonly reveal?: boolean,
  ) {
    super();
  }
}

@QueryHandler(GetHistory)
export class GetHistoryHandler implements IQueryHandler<GetHistory> {
  constructor(
    private readonly history: FunctionHistory,
    private readonly presenter: FunctionPresenter,
  ) {}

  async execute({ environment, name, range, reveal }: GetHistory): Promise<HistoryPage<EntryView>> {
    const { snapshot } = await this.history.named(environment, name);
    return this.history.historyAs(snapshot, range, {
      entryOf: (version) => this.presenter.entry(version, reveal),
      // Secrets that need escapes are larger open than sealed.
      bytesOf: (entry, eventBytes) =>
        reveal ? Math.max(eventBytes, Buffer.byteLength(JSON.stringify(entry))) : eventBytes,
    });
  }
}
