import { Controller } from '@nestjs/common';
import { QueryBus } from '@nestjs/cqrs';
import { Input, type InputOf, type ResultOf, Serve } from '#platform/http';
import { GetInvocation } from '../queries/get-invocation';
import { GetStatistics } from '../queries/get-statistics';
import { ListInvocations } from '../queries/list-invocations';
import * as routes from './routes';

@Controller()
export class InvocationsController {
  constructor(private readonly queries: QueryBus) {}

  @Serve(routes.list)
  async list(
    @Input() { environment, params, query }: InputOf<typeof routes.list>,
  ): Promise<ResultOf<typeof routes.list>> {
    const { items, next_cursor } = await this.queries.execute(
      new ListInvocations(environment, params.name, query),
    );
    return { invocations: items, next_cursor };
  }

  @Serve(routes.get)
  get(@Input() { environment, params }: InputOf<typeof routes.get>): Promise<ResultOf<typeof routes.get>> {
    return this.queries.execute(new GetInvocation(environment, params.name, params.id));
  }

  @Serve(routes.stats)
  stats(
    @Input() { environment, query }: InputOf<typeof routes.stats>,
  ): Promise<ResultOf<typeof routes.stats>> {
    return this.queries.execute(new GetStatistics(environment, query.functions, query.window));
  }
}
