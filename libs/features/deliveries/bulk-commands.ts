import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import { inGroups } from '#base/async';
import { FunctionHistory } from '#features/functions';
import { ReadModel } from '#storage/read-model';
import { DeliveryLog, eventOf } from './delivery-log';
import { cancel } from './domain/delivery';
import { decideRedrive } from './domain/guards';
import { creationOrder, deliveriesTable, ownerKey, type StoredDelivery } from './projection';

const PAGE = 500;

/** Gives how many of the function's dead deliveries it redrove. */
export class RedriveFunction extends Command<number> {
  constructor(
    readonly environment: string,
    readonly name: string,
    readonly actor: string,
  ) {
    super();
  }
}

@CommandHandler(RedriveFunction)
class RedriveFunctionHandler implements ICommandHandler<RedriveFunction> {
  constructor(
    private readonly deliveries: DeliveryLog,
    private readonly functions: FunctionHistory,
    private readonly readModel: ReadModel,
  ) {}

  async execute({ environment, name, actor }: RedriveFunction): Promise<number> {
    const { snapshot: target } = await this.functions.existing(environment, name);
    const dead_owner = ownerKey(target.id, target.created_version);
    let count = 0;
    const redrive = async (dead: StoredDelivery): Promise<void> => {
      const event = eventOf(decideRedrive(dead, target, Date.now()), { actor_id: actor });
      if (await this.deliveries.advance(dead, event)) count++;
    };
    // The cursor only moves on, so one that dies again meanwhile is not met twice.
    for (let above = ''; ;) {
      const query = { where: { dead_owner, created: { above } }, orderBy: 'created', limit: PAGE };
      const page = await this.readModel.read((rows) => rows.find(deliveriesTable, query));
      const last = page.at(-1);
      if (!last) return count;
      above = creationOrder(last);
      if (!target.config.ordered) await inGroups(page, redrive);
      // They died in the order in which they were accepted, which their creation times tell only roughly.
      else for (const dead of page.sort((a, b) => (a.position < b.position ? -1 : 1))) await redrive(dead);
    }
  }
}

/** Gives how many it cancelled. They include those of a function of that name that was deleted. */
export class CancelDeliveries extends Command<number> {
  constructor(
    readonly environment: string,
    readonly name: string,
    readonly state: 'pending' | 'dead',
    readonly actor: string,
  ) {
    super();
  }
}

@CommandHandler(CancelDeliveries)
class CancelDeliveriesHandler implements ICommandHandler<CancelDeliveries> {
  constructor(
    private readonly deliveries: DeliveryLog,
    private readonly functions: FunctionHistory,
    private readonly readModel: ReadModel,
  ) {}

  async execute({ environment, name, state, actor }: CancelDeliveries): Promise<number> {
    const { id } = (await this.functions.named(environment, name)).snapshot;
    const column = state === 'dead' ? 'dead_owner' : 'queue';
    const where = { [column]: { above: `${id}:`, below: `${id};` } };
    // More may keep coming, and this must end.
    let left = await this.readModel.read((rows) => rows.count(deliveriesTable, where));
    let count = 0;
    while (left > 0) {
      const query = { where, orderBy: column, limit: Math.min(left, PAGE) };
      const page = await this.readModel.read((rows) => rows.find(deliveriesTable, query));
      const cancelled = await inGroups(page, (delivery) =>
        this.deliveries.advance(delivery, eventOf(cancel(delivery, Date.now()), { actor_id: actor })),
      );
      count += cancelled.filter(Boolean).length;
      left -= query.limit;
    }
    return count;
  }
}

export const BULK_COMMAND_HANDLERS = [RedriveFunctionHandler, CancelDeliveriesHandler];
