import { Injectable } from '@nestjs/common';
import { qualified, type ScopedId } from '#base/environments';
import { Logger } from '#base/logging';
import {
  deliveryStream,
  EventLog,
  lastEvent,
  newEvent,
  type NewEvent,
  retryOnConflict,
  START,
  WrongVersionError,
} from '#storage/event-log';
import { ReadModel } from '#storage/read-model';
import { type Delivery, isDeliveryId, type Transition } from './domain/delivery';
import { Payloads, type StoredPayload } from './payloads';
import { deliveriesTable, type StoredDelivery, storedDeliveryOf } from './projection';

/** What only a delivery's first event holds. */
export interface DeliveryInput {
  payload: StoredPayload;
  /** Of a body that is in a blob, in bytes. Older events lack it. */
  size?: number;
  /** Of a request under an idempotency key, to tell a repeat from another request. */
  digest?: string;
}

export type DeliveryEvent = NewEvent<{ delivery: Delivery }>;

export function eventOf(
  { type, delivery }: Transition,
  extra?: DeliveryInput | { actor_id: string },
): DeliveryEvent {
  // A stored delivery carries its version and position. They stay out of the event, since an import changes them.
  const { version, position, ...state } = delivery as StoredDelivery;
  return newEvent(type, { delivery: state, ...extra });
}

/** The streams of deliveries. The log decides what happens to each; the read model only finds them. */
@Injectable()
export class DeliveryLog {
  constructor(
    private readonly log: EventLog,
    private readonly readModel: ReadModel,
    private readonly payloads: Payloads,
    private readonly logger: Logger,
  ) {}

  async latest(key: ScopedId): Promise<StoredDelivery | undefined> {
    const event = isDeliveryId(key.id) ? await lastEvent(this.log, deliveryStream(key)) : undefined;
    return event && storedDeliveryOf(event);
  }

  async inputOf(key: ScopedId): Promise<DeliveryInput | undefined> {
    const range = { direction: 'forwards', limit: 1 } as const;
    return (await this.log.read<DeliveryInput>(deliveryStream(key), range))[0]?.data;
  }

  /** Undefined if the stream is not at `version`. Sending the same event again is safe. */
  async append(version: number, event: DeliveryEvent): Promise<StoredDelivery | undefined> {
    const { delivery } = event.data;
    try {
      const appended = await this.log.append(deliveryStream(delivery), version, [event]);
      const { id, environment_id, state, function_name, last_error } = delivery;
      if (state === 'dead')
        this.logger.warn(
          { delivery_id: id, environment_id, function: function_name, error: last_error },
          version === 0 ? 'A delivery cannot run' : 'A delivery has no attempts left',
        );
      return { ...delivery, ...appended };
    } catch (error) {
      if (error instanceof WrongVersionError) return undefined;
      throw error;
    }
  }

  /** Appends at the version that was read. Undefined if something else happened to the delivery first. */
  async advance(delivery: StoredDelivery, event: DeliveryEvent): Promise<StoredDelivery | undefined> {
    const next = await this.append(delivery.version, event);
    // A rebuild that raced with expiry can leave a row whose stream is gone.
    if (!next && !(await this.latest(delivery))) await this.unlist(delivery);
    return next;
  }

  /** Appends what `decide` makes of the latest state, if anything, and gives the state that then stands. */
  change(
    key: ScopedId,
    decide: (latest: StoredDelivery) => DeliveryEvent | undefined,
  ): Promise<StoredDelivery | undefined> {
    return retryOnConflict(this.log, async () => {
      const latest = await this.latest(key);
      const event = latest && decide(latest);
      if (!event) return latest;
      const appended = await this.log.append(deliveryStream(key), latest.version, [event]);
      return { ...event.data.delivery, ...appended };
    });
  }

  /** Removes an expired delivery's payload and then its events, so that a crash between them loses track of nothing. */
  async erase(key: ScopedId): Promise<void> {
    // In this order the payload cannot be that of a newer delivery with the same id.
    const input = await this.inputOf(key);
    const latest = await this.latest(key);
    if (latest?.state !== 'expired') return;
    await this.payloads.remove(input?.payload.blob);
    await this.log.discard(deliveryStream(key), latest.version).catch((error: unknown) => {
      if (!(error instanceof WrongVersionError)) throw error;
    });
  }

  /** Removes the delivery's row, unless a later event has replaced it. */
  unlist({ environment_id, id, position }: StoredDelivery): Promise<void> {
    return this.readModel.read(
      (rows) => rows.remove(deliveriesTable, { key: qualified(environment_id, id), position }),
      START,
    );
  }
}
