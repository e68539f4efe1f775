import { Controller } from '@nestjs/common';
import { CommandBus, QueryBus } from '@nestjs/cqrs';
import { z } from 'zod';
import { TRIGGER_KINDS } from '#features/functions';
import { Input, type InputOf, pageParameters, pageSchema, route, Serve, timestamp } from '#platform/http';
import { CancelDelivery, RedriveDelivery, RedriveFunction } from '../commands';
import { type Delivery, DELIVERY_STATES, type DeliveryState } from '../domain/delivery';
import { GetDelivery, ListDeliveries } from '../queries';

const deliverySchema = z
  .object({
    id: z.string(),
    function: z.string(),
    trigger: z.enum(TRIGGER_KINDS),
    state: z.enum(DELIVERY_STATES),
    attempts: z.int(),
    next_attempt_at: timestamp.nullable(),
    last_error: z.string().nullable(),
    invocation_ids: z.array(z.string()).describe('The last 100, oldest first.'),
    created_at: timestamp,
    updated_at: timestamp,
  })
  .meta({ id: 'Delivery' });

type DeliveryView = z.output<typeof deliverySchema>;

function deliveryView(delivery: Delivery): DeliveryView {
  const { id, trigger, state, attempts, due_at, last_error, invocation_ids } = delivery;
  return {
    id,
    function: delivery.function_name,
    trigger,
    state: state as DeliveryState,
    attempts,
    next_attempt_at: state === 'pending' && due_at !== null ? new Date(due_at).toISOString() : null,
    last_error,
    invocation_ids,
    created_at: new Date(delivery.created_at).toISOString(),
    updated_at: new Date(delivery.updated_at).toISOString(),
  };
}

const tag = 'Deliveries';
const params = z.object({ id: z.string() });

const list = route({
  id: 'listDeliveries',
  tag,
  summary: 'Deliveries, newest first',
  method: 'GET',
  path: '/deliveries/v1',
  access: 'read',
  query: z.strictObject({
    function: z.string().optional(),
    state: z.enum(DELIVERY_STATES).optional(),
    ...pageParameters,
  }),
  replies: { 200: pageSchema('deliveries', deliverySchema) },
  errors: ['FUNCTION_NOT_FOUND'],
});

const get = route({
  id: 'getDelivery',
  tag,
  summary: 'One delivery',
  method: 'GET',
  path: '/deliveries/v1/{id}',
  access: 'read',
  params,
  replies: { 200: deliverySchema },
  errors: ['DELIVERY_NOT_FOUND'],
});

const redriveOne = route({
  id: 'redriveDelivery',
  tag,
  summary: 'Run a dead delivery again, with a new allowance of attempts',
  method: 'POST',
  path: '/deliveries/v1/{id}/redrive',
  access: 'deliveries.manage',
  params,
  replies: { 202: deliverySchema },
  errors: ['DELIVERY_NOT_FOUND', 'INVALID_STATE'],
});

const redriveAll = route({
  id: 'redriveDeliveries',
  tag,
  summary: "Run all of a function's dead deliveries again",
  method: 'POST',
  path: '/deliveries/v1/redrive',
  access: 'deliveries.manage',
  json: z.strictObject({ function: z.string() }),
  replies: { 202: z.object({ redriven: z.int() }) },
  errors: ['FUNCTION_NOT_FOUND'],
});

const cancel = route({
  id: 'cancelDelivery',
  tag,
  summary: 'Cancel a pending or dead delivery',
  method: 'DELETE',
  path: '/deliveries/v1/{id}',
  access: 'deliveries.manage',
  params,
  replies: { 204: null },
  errors: ['DELIVERY_NOT_FOUND', 'INVALID_STATE'],
});

@Controller()
export class DeliveriesController {
  constructor(
    private readonly commands: CommandBus,
    private readonly queries: QueryBus,
  ) {}

  @Serve(list)
  async list(@Input() { query }: InputOf<typeof list>): Promise<object> {
    const { items, next_cursor } = await this.queries.execute(new ListDeliveries(query));
    return { deliveries: items.map(deliveryView), next_cursor };
  }

  @Serve(get)
  async get(@Input() { params }: InputOf<typeof get>): Promise<DeliveryView> {
    return deliveryView(await this.queries.execute(new GetDelivery(params.id)));
  }

  @Serve(redriveOne)
  async redriveOne(@Input() { params, caller }: InputOf<typeof redriveOne>): Promise<DeliveryView> {
    return deliveryView(await this.commands.execute(new RedriveDelivery(params.id, caller.id)));
  }

  @Serve(redriveAll)
  async redriveAll(@Input() { body, caller }: InputOf<typeof redriveAll>): Promise<object> {
    return { redriven: await this.commands.execute(new RedriveFunction(body.function, caller.id)) };
  }

  @Serve(cancel)
  cancel(@Input() { params, caller }: InputOf<typeof cancel>): Promise<void> {
    return this.commands.execute(new CancelDelivery(params.id, caller.id));
  }
}
