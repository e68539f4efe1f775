import { Controller } from '@nestjs/common';
import { CommandBus, QueryBus } from '@nestjs/cqrs';
import { Input, type InputOf, Reply, type ResultOf, Serve } from '#platform/http';
import { CancelDeliveries, RedriveFunction } from '../bulk-commands';
import { CancelDelivery, RedriveDelivery } from '../commands';
import { GetDelivery, GetPayload, ListDeliveries } from '../queries';
import { type DeliveryView, deliveryView } from '../views';
import * as routes from './routes';

@Controller()
export class DeliveriesController {
  constructor(
    private readonly commands: CommandBus,
    private readonly queries: QueryBus,
  ) {}

  @Serve(routes.list)
  async list(
    @Input() { environment, query }: InputOf<typeof routes.list>,
  ): Promise<ResultOf<typeof routes.list>> {
    const { items, next_cursor } = await this.queries.execute(new ListDeliveries(environment, query));
    return { deliveries: items.map(deliveryView), next_cursor };
  }

  @Serve(routes.get)
  async get(@Input() { environment, params }: InputOf<typeof routes.get>): Promise<DeliveryView> {
    return deliveryView(await this.queries.execute(new GetDelivery(environment, params.id)));
  }

  @Serve(routes.payload)
  async payload(
    @Input() { environment, params }: InputOf<typeof routes.payload>,
  ): Promise<ResultOf<typeof routes.payload>> {
    // Never the sender's own type, which could make a browser run it.
    return new Reply(await this.queries.execute(new GetPayload(environment, params.id)), {
      'content-type': 'application/octet-stream',
    });
  }

  @Serve(routes.cancelAll)
  async cancelAll(
    @Input() { environment, body, caller }: InputOf<typeof routes.cancelAll>,
  ): Promise<ResultOf<typeof routes.cancelAll>> {
    return {
      cancelled: await this.commands.execute(
        new CancelDeliveries(environment, body.function, body.state, caller.id),
      ),
    };
  }

  @Serve(routes.redriveOne)
  async redriveOne(
    @Input() { environment, params, caller }: InputOf<typeof routes.redriveOne>,
  ): Promise<DeliveryView> {
    return deliveryView(await this.commands.execute(new RedriveDelivery(environment, params.id, caller.id)));
  }

  @Serve(routes.redriveAll)
  async redriveAll(
    @Input() { environment, body, caller }: InputOf<typeof routes.redriveAll>,
  ): Promise<ResultOf<typeof routes.redriveAll>> {
    return {
      redriven: await this.commands.execute(new RedriveFunction(environment, body.function, caller.id)),
    };
  }

  @Serve(routes.cancel)
  cancel(@Input() { environment, params, caller }: InputOf<typeof routes.cancel>): Promise<void> {
    return this.commands.execute(new CancelDelivery(environment, params.id, caller.id));
  }
}
