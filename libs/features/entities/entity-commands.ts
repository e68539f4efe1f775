import { randomUUID } from 'node:crypto';
import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import { type Author, checkRollbackTarget } from '#platform/versioning';
import { applyEdit, contentOf, type EntityEdit } from './domain/entity';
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
    const content = applyEdit({ entity_type: entityType }, edit);
    const created = await this.history.change(randomUUID(), author, () =>
      Promise.resolve({ changeType: 'created', content }),
    );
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
    return this.history.amend(id, author, 'refuse', ({ snapshot }) => ({
      changeType: 'update',
      content: applyEdit(snapshot, edit),
    }));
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
    return this.history.amend(id, author, 'refuse', ({ snapshot }) => ({
      changeType: 'delete',
      content: contentOf(snapshot),
      reason: 'Entity deleted',
    }));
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
    return this.history.amend(id, author, 'restore', async () => {
      const target = await this.history.at(id, targetVersion);
      checkRollbackTarget(target);
      return {
        changeType: 'rollback',
        content: contentOf(target.snapshot),
        reason: `Rolled back to version ${targetVersion}`,
        rollbackTo: targetVersion,
      };
    });
  }
}

export const ENTITY_COMMAND_HANDLERS = [
  CreateEntityHandler,
  UpdateEntityHandler,
  DeleteEntityHandler,
  RollBackEntityHandler,
];
