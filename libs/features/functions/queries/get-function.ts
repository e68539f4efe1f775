import { type IQueryHandler, Query, QueryHandler } from '@nestjs/cqrs';
import { takeTurn } from '#base/async';
import { qualified } from '#base/environments';
import { ReadModel } from '#storage/read-model';
import { functionNotFound, isFunctionName } from '../domain/name';
import { functionsTable } from '../function-projection';
import type { FunctionView } from '../views';
import { FunctionPresenter } from './function-presenter';

export class GetFunction extends Query<FunctionView> {
  constructor(
    readonly environment: string,
    readonly name: string,
    readonly reveal?: boolean,
  ) {
    super();
  }
}

@QueryHandler(GetFunction)
export class GetFunctionHandler implements IQueryHandler<GetFunction> {
  constructor(
    private readonly readModel: ReadModel,
    private readonly presenter: FunctionPresenter,
  ) {}

  async execute({ environment, name, reveal }: GetFunction): Promise<FunctionView> {
    await takeTurn();
    const state =
      isFunctionName(name) &&
      (await this.readModel.read((rows) => rows.get(functionsTable, qualified(environment, name))));
    if (!state || state.is_deleted) throw functionNotFound(name);
    return this.presenter.one(state, reveal);
  }
}
