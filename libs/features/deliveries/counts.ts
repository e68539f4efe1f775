import { Injectable } from '@nestjs/common';
import { takeTurn } from '#base/async';
import { type Generation, ReadModel } from '#storage/read-model';
import { revisionOf } from '#storage/row-store';
import { DELIVERY_STATES, type DeliveryState } from './domain/delivery';
import { deliveriesTable } from './projection';

/** Counting millions of rows is slow, so a count above this is kept for a while. */
const MANY = 100_000;
const KEPT_MS = 60_000;
/** A count that took long is kept for this many times as long. */
const KEPT_PER_COST = 20;
/** One query counts at most this many rows, which takes a few milliseconds. */
const ROWS_PER_STEP = 50_000;
/** After any delivery's `created_at`. */
const END_OF_TIME = 2 ** 44;

/** Counts those created from `from` until `to`, and halves a span that holds too many for one step. */
export async function countCreated(
  rows: Generation,
  state: DeliveryState,
  [from, to]: [number, number],
  step = ROWS_PER_STEP,
): Promise<number> {
  await takeTurn();
  const where = { state, created: { atLeast: revisionOf(from), below: revisionOf(to) } };
  if (to - from === 1) return rows.count(deliveriesTable, where);
  const count = await rows.count(deliveriesTable, where, step);
  if (count < step) return count;
  const middle = Math.floor((from + to) / 2);
  const earlier = await countCreated(rows, state, [from, middle], step);
  return earlier + (await countCreated(rows, state, [middle, to], step));
}

@Injectable()
export class DeliveryCounts {
  private readonly kept = new Map<DeliveryState, { count: number; until: number }>();
  private readonly running = new Map<DeliveryState, Promise<number>>();

  constructor(private readonly readModel: ReadModel) {}

  /** Of the whole installation, less the deliveries that have expired. */
  async byState(): Promise<Record<DeliveryState, number>> {
    const counts = {} as Record<DeliveryState, number>;
    for (const state of DELIVERY_STATES) counts[state] = await this.countOf(state);
    return counts;
  }

  private async countOf(state: DeliveryState): Promise<number> {
    const kept = this.kept.get(state);
    if (!kept || kept.count <= MANY) return this.recount(state);
    // The next count may take longer than a scrape waits. If it fails, the scrape after it reports that.
    if (Date.now() >= kept.until) this.recount(state).catch(() => this.kept.delete(state));
    return kept.count;
  }

  private recount(state: DeliveryState): Promise<number> {
    const running = this.running.get(state) ?? this.count(state).finally(() => this.running.delete(state));
    this.running.set(state, running);
    return running;
  }

  private async count(state: DeliveryState): Promise<number> {
    const began = Date.now();
    const count = await this.readModel.read((rows) => countCreated(rows, state, [0, END_OF_TIME]));
    const now = Date.now();
    this.kept.set(state, { count, until: now + Math.max(KEPT_MS, KEPT_PER_COST * (now - began)) });
    return count;
  }
}
