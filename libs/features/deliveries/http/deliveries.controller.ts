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
  async list(@Input() { query }: InputOf<typeof routes.list>): Promise<ResultOf<typeof routes.list>> {
    const { items, next_cursor } = await this.queries.execute(new ListDeliveries(query));
    return { deliveries: items.map(deliveryView), next_cursor };
  }

  @Serve(routes.get)
  async get(@Input() { params }: InputOf<typeof routes.get>): Promise<DeliveryView> {
    return deliveryView(await this.queries.execute(new GetDelivery(params.id)));
  }

  @Serve(routes.payload)
  async payload(
    @Input() { params }: InputOf<typeof routes.payload>,
  ): Promise<ResultOf<typeof routes.payload>> {
    // Never the sender's own type, which could make a browser run it.
    return new Reply(await this.queries.execute(new GetPayload(params.id)), {
      'content-type': 'application/octet-stream',
    });
  }

  @Serve(routes.cancelAll)
  async cancelAll(
    @Input() { body, caller }: InputOf<typeof routes.cancelAll>,
  ): Promise<ResultOf<typeof routes.cancelAll>> {
    return {
      cancelled: await this.commands.execute(new CancelDeliveries(body.function, body.state, caller.id)),
    };
  }

  @Serve(routes.redriveOne)
  async redriveOne(@Input() { params, caller }: InputOf<typeof routes.redriveOne>): Promise<DeliveryView> {
    return deliveryView(await this.commands.execute(new RedriveDelivery(params.id, caller.id)));
  }

  @Serve(routes.redriveAll)
  async redriveAll(
    @Input() { body, caller }: InputOf<typeof routes.redriveAll>,
  ): Promise<ResultOf<typeof routes.redriveAll>> {
    return { redriven: await this.commands.execute(new RedriveFunction(body.function, caller.id)) };
  }

  @Serve(routes.cancel)
  cancel(@Input() { params, caller }: InputOf<typeof routes.cancel>): Promise<void> {
    return this.commands.execute(new CancelDelivery(params.id, caller.id));
  }
}
