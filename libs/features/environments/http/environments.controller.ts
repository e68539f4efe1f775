import { Controller } from '@nestjs/common';
import { AnnalError } from '#base/errors';
import { FunctionRegistry } from '#features/functions';
import { Environments, mayUseEnvironment } from '#platform/environments';
import { refuseIfOnlyInvokes } from '#platform/access';
import { Input, type InputOf, pageOf, type ResultOf, Serve } from '#platform/http';
import * as routes from './routes';

const MAX_NAMED = 10;

@Controller()
export class EnvironmentsController {
  constructor(
    private readonly environments: Environments,
    private readonly registry: FunctionRegistry,
  ) {}

  @Serve(routes.create)
  create(@Input() { body, caller }: InputOf<typeof routes.create>): Promise<ResultOf<typeof routes.create>> {
    return this.environments.create(body.id, body.description ?? '', caller.id);
  }

  @Serve(routes.list)
  async list(
    @Input() { query: { limit, cursor = '' }, caller }: InputOf<typeof routes.list>,
  ): Promise<ResultOf<typeof routes.list>> {
    refuseIfOnlyInvokes(caller);
    const usable = (await this.environments.list()).filter(
      ({ id }) => id > cursor && mayUseEnvironment(caller, id),
    );
    const { items, next_cursor } = pageOf(usable, limit, ({ id }) => id);
    return { environments: items, next_cursor };
  }

  @Serve(routes.remove)
  remove(@Input() { params: { id }, caller }: InputOf<typeof routes.remove>): Promise<void> {
    return this.environments.remove(id, caller.id, () => this.checkEmpty(id));
  }

  private async checkEmpty(id: string): Promise<void> {
    await this.registry.catchUp();
    const names = [...this.registry.allIn(id)]
      .filter(({ is_deleted }) => !is_deleted)
      .map(({ name }) => name);
    if (names.length === 0) return;
    const more = names.length > MAX_NAMED ? ` and ${names.length - MAX_NAMED} more` : '';
    throw new AnnalError(
      'INVALID_STATE',
      `The environment "${id}" still has functions: ${names.sort().slice(0, MAX_NAMED).join(', ')}${more}. Delete them first.`,
    );
  }
}
