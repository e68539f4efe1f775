import { type IQueryHandler, Query, QueryHandler } from '@nestjs/cqrs';
import { FunctionHistory } from '../function-history';
import type { EntryView } from '../views';
import { FunctionPresenter } from './function-presenter';

export class GetVersion extends Query<EntryView> {
  constructor(
    readonly environment: string,
    readonly name: string,
    readonly version: number,
    readonly reveal?: boolean,
  ) {
    super();
  }
}

@QueryHandler(GetVersion)
export class GetVersionHandler implements IQueryHandler<GetVersion> {
  constructor(
    private readonly history: FunctionHistory,
    private readonly presenter: FunctionPresenter,
  ) {}

  async execute({ environment, name, version, reveal }: GetVersion): Promise<EntryView> {
    return this.presenter.entry(await this.history.versionNamed(environment, name, version), reveal);
  }
}
