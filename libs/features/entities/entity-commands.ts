import { randomUUID } from 'node:crypto';
import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import { takeTurn } from '#base/async';
import type { Author } from '#platform/versioning';
import { decideCreate, decideDelete, decideRollback, decideUpdate } from './domain/decide';
import type { EntityEdit } from './domain/entity';
import { checkSameRequest, entityIdOf, type KeyedRequest, keyedRequestOf } from './domain/idempotency';
import { EntityHistory } from './entity-history';
import { type EntityView, entityView } from './views';

export class CreateEntity extends Command<EntityView> {
  constructor(
    readonly environment: string,
    readonly entityType: string,
    readonly edit: EntityEdit,
    readonly author: Author,
    readonly idempotencyKey?: string,
  ) {
    super();
  }
}

@CommandHandler(CreateEntity)
class CreateEntityHandler implements ICommandHandler<CreateEntity> {
  constructor(private readonly history: EntityHistory) {}

  async execute(command: CreateEntity): Promise<EntityView> {
    const { environment, entityType, edit, author, idempotencyKey } = command;
    if (idempotencyKey !== undefined) return this.createOnce(command, idempotencyKey);
    const created = await this.history.change({ environment_id: environment, id: randomUUID() }, author, () =>
      decideCreate(entityType, edit),
    );
    return entityView(created.snapshot);
  }

  private async createOnce(
    { environment, entityType, edit, author }: CreateEntity,
    key: string,
  ): Promise<EntityView> {
    await takeTurn();
    const request = keyedRequestOf(key, ['entity', author.actor], [entityType, edit, author.reason]);
    const id = entityIdOf(request);
    const entity = { environment_id: environment, id };
    const latest = await this.history.change(entity, author, (current) =>
      current ? undefined : { ...decideCreate(entityType, edit), notes: { idempotency: request } },
    );
    const { notes, snapshot } = latest.version === 1 ? latest : await this.history.at(entity, 1);
    checkSameRequest(notes.idempotency as KeyedRequest | undefined, request, `created the entity ${id}`);
    return entityView(snapshot);
  }
}

export class UpdateEntity extends Command<EntityView> {
  constructor(
    readonly environment: string,
    readonly id: string,
    readonly edit: EntityEdit,
    readonly author: Author,
  ) {
    super();
  }
}

@CommandHandler(UpdateEntity)
class UpdateEntityHandler implements ICommandHandler<UpdateEntity> {
  constructor(private readonly history: EntityHistory) {}

  execute({ environment, id, edit, author }: UpdateEntity): Promise<EntityView> {
    const command = { id, edit, expectedVersion: author.expectedVersion };
    return this.history.amend(environment, id, author, (current) => decideUpdate(current, command));
  }
}

export class DeleteEntity extends Command<EntityView> {
  constructor(
    readonly environment: string,
    readonly id: string,
    readonly author: Author,
  ) {
    super();
  }
}

@CommandHandler(DeleteEntity)
class DeleteEntityHandler implements ICommandHandler<DeleteEntity> {
  constructor(private readonly history: EntityHistory) {}

  execute({ environment, id, author }: DeleteEntity): Promise<EntityView> {
    const command = { id, expectedVersion: author.expectedVersion };
    return this.history.amend(environment, id, author, (current) => decideDelete(current, command));
  }
}

export class RollBackEntity extends Command<EntityView> {
  constructor(
    readonly environment: string,
    readonly id: string,
    readonly targetVersion: number,
    readonly author: Author,
  ) {
    super();
  }
}

@CommandHandler(RollBackEntity)
class RollBackEntityHandler implements ICommandHandler<RollBackEntity> {
  constructor(private readonly history: EntityHistory) {}

  execute({ environment, id, targetVersion, author }: RollBackEntity): Promise<EntityView> {
    return this.history.amend(environment, id, author, async (current) => {
      const target = {
        version: targetVersion,
        found: await this.history.find({ environment_id: environment, id }, targetVersion),
      };
      return decideRollback(current, { id, target, expectedVersion: author.expectedVersion });
    });
  }
}

export const ENTITY_COMMAND_HANDLERS = [
  CreateEntityHandler,
  UpdateEntityHandler,
  DeleteEntityHandler,
  RollBackEntityHandler,
];
