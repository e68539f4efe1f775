import { Injectable } from '@nestjs/common';
import { inGroups, sleep } from '#base/async';
import { DeliveryLog, eventOf, Payloads, type StoredDelivery } from '#features/deliveries';
import { expire } from '#features/deliveries/domain';
import { FunctionRegistry } from '#features/functions';
import { InvocationRecords } from '#features/invocation-log';
import { Settings } from '#platform/settings';
import { DueIndex } from '../dispatch/due-index';

const HOUR_MS = 3_600_000;
const AT_ONCE = 500;
const YIELD_MS = 10;

/** Removes what is older than the retention period. Each step is safe to repeat, and to race with another worker. */
@Injectable()
export class Expiry {
  /** Between two passes. */
  readonly pauseMs: number;
  private readonly retentionMs: number;

  constructor(
    private readonly index: DueIndex,
    private readonly deliveries: DeliveryLog,
    private readonly payloads: Payloads,
    private readonly records: InvocationRecords,
    private readonly registry: FunctionRegistry,
    settings: Settings,
  ) {
    this.retentionMs = settings.deliveryRetentionMs;
    this.pauseMs = Math.min(Math.max(this.retentionMs / 100, 500), HOUR_MS);
  }

  /**
   * A delivery is first marked, and erased a pass later. Every projector, and a rebuild under way, so gets to
   * see the mark, and none is left with a row from the middle of the delivery's life.
   */
  async expireDeliveries(signal: AbortSignal): Promise<void> {
    await this.each('expired_at', Date.now() - this.pauseMs, signal, async (delivery) => {
      await this.deliveries.erase(delivery.id);
      await this.deliveries.unlist(delivery);
    });
    await this.each('finished_at', Date.now() - this.retentionMs, signal, (delivery) =>
      this.deliveries.advance(delivery, eventOf(expire(delivery, Date.now()))),
    );
  }

  async expireInvocations(signal: AbortSignal): Promise<void> {
    await this.registry.whenLoaded();
    for (const { id, created_at, created_version } of this.registry.all()) {
      if (signal.aborted) return;
      const cutoff = Date.now() - this.retentionMs;
      if (created_version === 1 && Date.parse(created_at) > cutoff) continue;
      await this.records.expire(id, cutoff);
      await sleep(YIELD_MS, signal);
    }
  }

  /** A crash between storing a payload and appending its delivery leaves a blob that nothing names. */
  async removeStrayPayloads(signal: AbortSignal): Promise<void> {
    const cutoff = Date.now() - this.retentionMs - 3 * HOUR_MS;
    for await (const { key, deliveryId, storedAt } of this.payloads.allBlobs()) {
      if (signal.aborted) return;
      if (storedAt > cutoff) continue;
      if ((await this.deliveries.inputOf(deliveryId))?.payload.blob !== key) await this.payloads.remove(key);
    }
  }

  private async each(
    column: 'finished_at' | 'expired_at',
    cutoff: number,
    signal: AbortSignal,
    act: (delivery: StoredDelivery) => Promise<unknown>,
  ): Promise<void> {
    while (!signal.aborted) {
      const due = await this.index.before(column, cutoff, AT_ONCE);
      await inGroups(due, act);
      if (due.length < AT_ONCE) return;
      await sleep(YIELD_MS, signal);
    }
  }
}
