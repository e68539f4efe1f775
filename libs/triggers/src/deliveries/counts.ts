import { Injectable } from '@nestjs/common';
import { ReadModel } from '#lib/read-model';
import { DELIVERY_STATES, type DeliveryState } from '../domain/delivery';
import { deliveriesTable } from './projection';

/** Counting millions of rows is slow, so a count that took longer than this is kept for a while. */
const SLOW_MS = 250;
const KEPT_MS = 60_000;

@Injectable()
export class DeliveryCounts {
  private readonly kept = new Map<DeliveryState, { count: number; until: number }>();

  constructor(private readonly readModel: ReadModel) {}

  /** Of the whole installation, less the deliveries that have expired. */
  byState(): Promise<Record<DeliveryState, number>> {
    return this.readModel.read(async (rows) => {
      const counts = {} as Record<DeliveryState, number>;
      for (const state of DELIVERY_STATES) {
        const began = Date.now();
        const kept = this.kept.get(state);
        counts[state] =
          kept && began < kept.until ? kept.count : await rows.count(deliveriesTable, { state });
        if (Date.now() - began > SLOW_MS)
          this.kept.set(state, { count: counts[state], until: began + KEPT_MS });
      }
      return counts;
    });
  }
}
