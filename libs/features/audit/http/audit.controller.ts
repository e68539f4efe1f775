import { Controller } from '@nestjs/common';
import { QueryBus } from '@nestjs/cqrs';
import { Input, type InputOf, type ResultOf, Serve } from '#platform/http';
import { ListChanges } from '../list-changes';
import * as routes from './routes';

@Controller()
export class AuditController {
  constructor(private readonly queries: QueryBus) {}

  @Serve(routes.list)
  async list(
    @Input() { environment, query, caller }: InputOf<typeof routes.list>,
  ): Promise<ResultOf<typeof routes.list>> {
    const { items, next_cursor } = await this.queries.execute(
      new ListChanges(environment, query, caller.environments !== undefined),
    );
    return { changes: items, next_cursor };
  }
}
