import { type IQueryHandler, Query, QueryHandler } from '@nestjs/cqrs';
import { AnnalError } from '#base/errors';
import { FunctionHistory } from '#features/functions';
import { type Page, type PageRequest, readPage } from '#platform/http';
import { ReadModel } from '#storage/read-model';
import { DeliveryLog } from './delivery-log';
import type { Delivery, DeliveryState } from './domain/delivery';
import { requireDelivery } from './domain/guards';
import { Payloads } from './payloads';
import { creationOrder, deliveriesTable, ownerKey, type StoredDelivery } from './projection';

export class GetDelivery extends Query<Delivery> {
  constructor(
    readonly environment: string,
    readonly id: string,
  ) {
    super();
  }
}

@QueryHandler(GetDelivery)
class GetDeliveryHandler implements IQueryHandler<GetDelivery> {
  constructor(private readonly deliveries: DeliveryLog) {}

  async execute({ environment, id }: GetDelivery): Promise<Delivery> {
    return requireDelivery(id, await this.deliveries.latest({ environment_id: environment, id }));
  }
}

export class GetPayload extends Query<Uint8Array> {
  constructor(
    readonly environment: string,
    readonly id: string,
  ) {
    super();
  }
}

@QueryHandler(GetPayload)
class GetPayloadHandler implements IQueryHandler<GetPayload> {
  constructor(
    private readonly deliveries: DeliveryLog,
    private readonly payloads: Payloads,
  ) {}

  async execute({ environment, id }: GetPayload): Promise<Uint8Array> {
    const delivery = requireDelivery(id, await this.deliveries.latest({ environment_id: environment, id }));
    const input = await this.deliveries.inputOf(delivery);
    const payload = input && (await this.payloads.load(input.payload));
    if (!payload) throw new AnnalError('NOT_FOUND', "The delivery's payload is missing from the blob store");
    return payload.body;
  }
}

export class ListDeliveries extends Query<Page<StoredDelivery>> {
  constructor(
    readonly environment: string,
    readonly filter: PageRequest & { function?: string; state?: DeliveryState },
  ) {
    super();
  }
}

@QueryHandler(ListDeliveries)
class ListDeliveriesHandler implements IQueryHandler<ListDeliveries> {
  constructor(
    private readonly readModel: ReadModel,
    private readonly functions: FunctionHistory,
  ) {}

  async execute({
    environment,
    filter: { function: name, state, limit, cursor },
  }: ListDeliveries): Promise<Page<StoredDelivery>> {
    const target = name === undefined ? undefined : (await this.functions.named(environment, name)).snapshot;
    const owner = target && ownerKey(target.id, target.created_version);
    const ofOwner = state === 'dead' ? { dead_owner: owner } : { owner, state };
    const whose = owner ? ofOwner : { environment, state };
    return this.readModel.read((rows) =>
      readPage<StoredDelivery>({ limit, cursor }, creationOrder, (below = '~', count, maxBytes) => {
        const where = { ...whose, created: { below } };
        return rows.findWithin(
          deliveriesTable,
          { where, orderBy: 'created', descending: true, limit: count },
          maxBytes,
        );
      }),
    );
  }
}

export const DELIVERY_QUERY_HANDLERS = [GetDeliveryHandler, GetPayloadHandler, ListDeliveriesHandler];
