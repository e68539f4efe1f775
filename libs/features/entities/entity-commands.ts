import { randomUUID } from 'node:crypto';
import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import type { Author } from '#platform/versioning';
import { decideCreate, decideDelete, decideRollback, decideUpdate } from './domain/decide';
import type { EntityEdit } from './domain/entity';
import { EntityHistory } from './entity-history';
import { type EntityView, entityView } from './views';

export class CreateEntity extends Command<EntityView> {
  constructor(
    readonly entityType: string,
    readonly edit: EntityEdit,
    readonly author: Author,
  ) {
    super();
  }
}

@CommandHandler(CreateEntity)
class CreateEntityHandler implements ICommandHandler<CreateEntity> {
  constructor(private readonly history: EntityHistory) {}

  async execute({ entityType, edit, author }: CreateEntity): Promise<EntityView> {
    const created = await this.history.change(randomUUID(), author, () => decideCreate(entityType, edit));
    return entityView(created.snapshot);
  }
}

export class UpdateEntity extends Command<EntityView> {
  constructor(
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

  execute({ id, edit, author }: UpdateEntity): Promise<EntityView> {
    const command = { id, edit, expectedVersion: author.expectedVersion };
    return this.history.amend(id, author, (current) => decideUpdate(current, command));
  }
}

export class DeleteEntity extends Command<EntityView> {
  constructor(
    readonly id: string,
    readonly author: Author,
  ) {
    super();
  }
}

@CommandHandler(DeleteEntity)
class DeleteEntityHandler implements ICommandHandler<DeleteEntity> {
  constructor(private readonly history: EntityHistory) {}

  execute({ id, author }: DeleteEntity): Promise<EntityView> {
    const command = { id, expectedVersion: author.expectedVersion };
    return this.history.amend(id, author, (current) => decideDelete(current, command));
  }
}

export class RollBackEntity extends Command<EntityView> {
  constructor(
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

  execute({ id, targetVersion, author }: RollBackEntity): Promise<EntityView> {
    return this.history.amend(id, author, async (current) => {
      const target = { version: targetVersion, found: await this.history.find(id, targetVersion) };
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
