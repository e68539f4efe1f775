import { Injectable } from '@nestjs/common';
import { ReadModel } from '#storage/read-model';
import { DELIVERY_STATES, type DeliveryState } from './domain/delivery';
import { deliveriesTable } from './projection';

/** Counting millions of rows is slow, so a count above this is kept for a while. */
const MANY = 100_000;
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
        const kept = this.kept.get(state);
        const isKept = !!kept && kept.count > MANY && Date.now() < kept.until;
        counts[state] = isKept ? kept.count : await rows.count(deliveriesTable, { state });
        if (!isKept) this.kept.set(state, { count: counts[state], until: Date.now() + KEPT_MS });
      }
      return counts;
    });
  }
}
