import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import { FunctionHistory } from '#features/functions';
import { DeliveryLog, eventOf } from './delivery-log';
import type { Delivery } from './domain/delivery';
import { decideCancel, decideRedrive, requireDelivery } from './domain/guards';

export class RedriveDelivery extends Command<Delivery> {
  constructor(
    readonly environment: string,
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

  async execute({ environment, id, actor }: RedriveDelivery): Promise<Delivery> {
    const key = { environment_id: environment, id };
    const { function_id } = requireDelivery(id, await this.deliveries.latest(key));
    const target = (await this.functions.latest({ ...key, id: function_id }))?.snapshot;
    const redriven = await this.deliveries.change(key, (latest) =>
      eventOf(decideRedrive(latest, target, Date.now()), { actor_id: actor }),
    );
    return requireDelivery(id, redriven);
  }
}

export class CancelDelivery extends Command<void> {
  constructor(
    readonly environment: string,
    readonly id: string,
    readonly actor: string,
  ) {
    super();
  }
}

@CommandHandler(CancelDelivery)
class CancelDeliveryHandler implements ICommandHandler<CancelDelivery> {
  constructor(private readonly deliveries: DeliveryLog) {}

  async execute({ environment, id, actor }: CancelDelivery): Promise<void> {
    const cancelled = await this.deliveries.change({ environment_id: environment, id }, (latest) => {
      const transition = decideCancel(latest, Date.now());
      return transition && eventOf(transition, { actor_id: actor });
    });
    requireDelivery(id, cancelled);
  }
}

export const DELIVERY_COMMAND_HANDLERS = [RedriveDeliveryHandler, CancelDeliveryHandler];
