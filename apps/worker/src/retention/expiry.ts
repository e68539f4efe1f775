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

/** How late something may expire, as a part of the time that it is kept. */
function slackFor(retentionMs: number): number {
  return Math.min(Math.max(retentionMs / 100, 500), HOUR_MS);
}

/** Removes what is older than its retention period. Each step is safe to repeat, and to race with another worker. */
@Injectable()
export class Expiry {
  /** Between two passes. */
  readonly deliveryPauseMs: number;
  readonly recordPauseMs: number;

  constructor(
    private readonly index: DueIndex,
    private readonly deliveries: DeliveryLog,
    private readonly payloads: Payloads,
    private readonly records: InvocationRecords,
    private readonly registry: FunctionRegistry,
    private readonly settings: Settings,
  ) {
    this.deliveryPauseMs = slackFor(settings.deliveryRetentionMs) / 2;
    this.recordPauseMs = slackFor(settings.recordRetentionMs);
  }

  /**
   * A delivery is first marked, and erased a while later. Every projector, and a rebuild under way, so gets to
   * see the mark, and none is left with a row from the middle of the delivery's life.
   */
  markDeliveries(signal: AbortSignal): Promise<void> {
    return this.each('finished_at', this.settings.deliveryRetentionMs, signal, (delivery) =>
      this.deliveries.advance(delivery, eventOf(expire(delivery, Date.now()))),
    );
  }

  /** Runs beside the marking, so that a long backlog gives space back while it is still being marked. */
  eraseDeliveries(signal: AbortSignal): Promise<void> {
    return this.each('expired_at', slackFor(this.settings.deliveryRetentionMs), signal, async (delivery) => {
      await this.deliveries.erase(delivery);
      await this.deliveries.unlist(delivery);
    });
  }

  async expireInvocations(signal: AbortSignal): Promise<void> {
    await this.registry.whenLoaded();
    const { recordRetentionMs, statisticsRetentionMs } = this.settings;
    for (const { id, created_at, created_version } of this.registry.all()) {
      if (signal.aborted) return;
      const now = Date.now();
      const ageMs = now - Date.parse(created_at);
      if (created_version === 1 && ageMs < Math.min(recordRetentionMs, HOUR_MS)) continue;
      await this.records.expire(id, now - recordRetentionMs, signal);
      await this.records.expireStatistics(id, now - statisticsRetentionMs, signal);
    }
    await this.records.expireReceipts();
  }

  /** A crash between storing a payload and appending its delivery leaves a blob that nothing names. */
  async removeStrayPayloads(signal: AbortSignal): Promise<void> {
    const cutoff = Date.now() - this.settings.deliveryRetentionMs - 3 * HOUR_MS;
    for await (const { key, delivery, storedAt } of this.payloads.allBlobs()) {
      if (signal.aborted) return;
      if (storedAt > cutoff) continue;
      if ((await this.deliveries.inputOf(delivery))?.payload.blob !== key) await this.payloads.remove(key);
    }
  }

  private async each(
    column: 'finished_at' | 'expired_at',
    ageMs: number,
    signal: AbortSignal,
    act: (delivery: StoredDelivery) => Promise<unknown>,
  ): Promise<void> {
    while (!signal.aborted) {
      const due = await this.index.before(column, Date.now() - ageMs, AT_ONCE);
      await inGroups(due, act);
      if (due.length < AT_ONCE) return;
      await sleep(YIELD_MS, signal);
    }
  }
}
