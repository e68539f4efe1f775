import { type IQueryHandler, Query, QueryHandler } from '@nestjs/cqrs';
import type { HistoryPage, HistoryRange } from '#platform/versioning';
import { FunctionHistory } from '../function-history';
import { type EntryView, entryView } from '../views';
import { FunctionPresenter } from './function-presenter';

export class GetHistory extends Query<HistoryPage<EntryView>> {
  constructor(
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

  async execute({ name, range, reveal }: GetHistory): Promise<HistoryPage<EntryView>> {
    const { snapshot } = await this.history.named(name);
    const { entries, has_more } = await this.history.history(snapshot.id, range);
    return { entries: entries.map((entry) => entryView(entry, this.presenter.secrets(reveal))), has_more };
  }
}
