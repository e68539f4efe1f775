import { Controller } from '@nestjs/common';
import { CommandBus, QueryBus } from '@nestjs/cqrs';
import { Input, type InputOf, Reply, type ResultOf, Serve, versioned } from '#platform/http';
import { authorOf } from '#platform/versioning';
import { CreateEntity, DeleteEntity, RollBackEntity, UpdateEntity } from '../entity-commands';
import { GetEntity, ListEntities } from '../entity-queries';
import { DiffEntityVersions, GetEntityVersion, ListEntityVersions } from '../history-queries';
import type { EntityView } from '../views';
import { idempotencyKeyOf } from './idempotency-key';
import * as routes from './routes';

function withTag(entity: EntityView): Reply<EntityView> {
  return versioned(entity, entity.current_version);
}

@Controller()
export class EntitiesController {
  constructor(
    private readonly commands: CommandBus,
    private readonly queries: QueryBus,
  ) {}

  @Serve(routes.create)
  async create(@Input() input: InputOf<typeof routes.create>): Promise<ResultOf<typeof routes.create>> {
    const { entity_type, change_summary, ...edit } = input.body;
    const entity = await this.commands.execute(
      new CreateEntity(
        input.environment,
        entity_type,
        edit,
        authorOf(input, change_summary),
        idempotencyKeyOf(input.request),
      ),
    );
    return withTag(entity).with({ location: `/api/entities/${entity.id}` });
  }

  @Serve(routes.list)
  async list(
    @Input() { environment, query }: InputOf<typeof routes.list>,
  ): Promise<ResultOf<typeof routes.list>> {
    const { items, next_cursor } = await this.queries.execute(new ListEntities(environment, query));
    return { entities: items, next_cursor };
  }

  @Serve(routes.get)
  async get(
    @Input() { environment, params }: InputOf<typeof routes.get>,
  ): Promise<ResultOf<typeof routes.get>> {
    return withTag(await this.queries.execute(new GetEntity(environment, params.id)));
  }

  @Serve(routes.update)
  async update(@Input() input: InputOf<typeof routes.update>): Promise<ResultOf<typeof routes.update>> {
    const { change_summary, ...edit } = input.body;
    return withTag(
      await this.commands.execute(
        new UpdateEntity(input.environment, input.params.id, edit, authorOf(input, change_summary)),
      ),
    );
  }

  @Serve(routes.remove)
  async remove(@Input() input: InputOf<typeof routes.remove>): Promise<ResultOf<typeof routes.remove>> {
    const entity = await this.commands.execute(
      new DeleteEntity(input.environment, input.params.id, authorOf(input, input.query.change_summary)),
    );
    // The tag is what a restoring rollback must send as If-Match.
    return versioned(undefined, entity.current_version);
  }

  @Serve(routes.rollback)
  async rollback(@Input() input: InputOf<typeof routes.rollback>): Promise<ResultOf<typeof routes.rollback>> {
    const { target_version, change_summary } = input.body;
    return withTag(
      await this.commands.execute(
        new RollBackEntity(
          input.environment,
          input.params.id,
          target_version,
          authorOf(input, change_summary),
        ),
      ),
    );
  }

  @Serve(routes.versions)
  async versions(
    @Input() { environment, params, query }: InputOf<typeof routes.versions>,
  ): Promise<ResultOf<typeof routes.versions>> {
    const { entries, has_more } = await this.queries.execute(
      new ListEntityVersions(environment, params.id, query),
    );
    const next = `/api/entities/${params.id}/versions?limit=${query.limit}&from_version=${entries.at(-1)?.version}`;
    return new Reply(entries, has_more ? { link: `<${next}>; rel="next"` } : {});
  }

  @Serve(routes.version)
  async version(
    @Input() { environment, params }: InputOf<typeof routes.version>,
  ): Promise<ResultOf<typeof routes.version>> {
    return versioned(
      await this.queries.execute(new GetEntityVersion(environment, params.id, params.version)),
      params.version,
    );
  }

  @Serve(routes.diff)
  diff(
    @Input() { environment, params, query }: InputOf<typeof routes.diff>,
  ): Promise<ResultOf<typeof routes.diff>> {
    return this.queries.execute(new DiffEntityVersions(environment, params.id, query.from, query.to));
  }
}
