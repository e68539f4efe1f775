import { Command, CommandHandler, type ICommandHandler, QueryBus } from '@nestjs/cqrs';
import { inGroups } from '#base/async';
import { FunctionHistory } from '#features/functions';
import { DeliveryLog, eventOf } from './delivery-log';
import type { Delivery } from './domain/delivery';
import { decideCancel, decideRedrive, requireDelivery } from './domain/guards';
import { creationOrder } from './projection';
import { ListDeliveries } from './queries';

const REDRIVE_PAGE = 500;

export class RedriveDelivery extends Command<Delivery> {
  constructor(
    readonly id: string,
    readonly actor: string,
  ) {
    super();
  }
}

@CommandHandler(RedriveDelivery)
class RedriveDeliveryHandler implements ICommandHandler<RedriveDelivery> {
  constructor(
    private readonly deliveries: DeliveryLog,
    private readonly functions: FunctionHistory,
  ) {}

  async execute({ id, actor }: RedriveDelivery): Promise<Delivery> {
    const { function_id } = requireDelivery(id, await this.deliveries.latest(id));
    const target = (await this.functions.latest(function_id))?.snapshot;
    const redriven = await this.deliveries.change(id, (latest) =>
      eventOf(decideRedrive(latest, target, Date.now()), { actor_id: actor }),
    );
    return requireDelivery(id, redriven);
  }
}

/** Gives how many of the function's dead deliveries it redrove. */
export class RedriveFunction extends Command<number> {
  constructor(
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
    private readonly queries: QueryBus,
  ) {}

  async execute({ name, actor }: RedriveFunction): Promise<number> {
    const { snapshot: target } = await this.functions.existing(name);
    let count = 0;
    // The cursor only moves on, so one that dies again meanwhile is not met twice.
    for (let cursor: string | undefined; ;) {
      const filter = { function: name, state: 'dead', limit: REDRIVE_PAGE, cursor } as const;
      const { items } = await this.queries.execute(new ListDeliveries(filter));
      const last = items.at(-1);
      if (!last) return count;
      const redriven = await inGroups(items, (dead) =>
        this.deliveries.advance(dead, eventOf(decideRedrive(dead, target, Date.now()), { actor_id: actor })),
      );
      count += redriven.filter(Boolean).length;
      cursor = creationOrder(last);
    }
  }
}

export class CancelDelivery extends Command<void> {
  constructor(
    readonly id: string,
    readonly actor: string,
  ) {
    super();
  }
}

@CommandHandler(CancelDelivery)
class CancelDeliveryHandler implements ICommandHandler<CancelDelivery> {
  constructor(private readonly deliveries: DeliveryLog) {}

  async execute({ id, actor }: CancelDelivery): Promise<void> {
    const cancelled = await this.deliveries.change(id, (latest) => {
      const transition = decideCancel(latest, Date.now());
      return transition && eventOf(transition, { actor_id: actor });
    });
    requireDelivery(id, cancelled);
  }
}

export const DELIVERY_COMMAND_HANDLERS = [
  RedriveDeliveryHandler,
  RedriveFunctionHandler,
  CancelDeliveryHandler,
];
