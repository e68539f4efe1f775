import { Injectable } from '@nestjs/common';
import { takeTurn } from '#base/async';
import { AnnalError } from '#base/errors';
import { timeOrderedId } from '#base/ids';
import { SMALL_BYTES } from '#base/memory';
import {
  costOf,
  decide,
  type Entry,
  type LoadedEntry,
  MAX_COUNTER_BYTES,
  rowKeyOf,
  type Write,
} from './domain';
import { Entries } from './entries';
import { type Allowance, Quota } from './quota';
import type { Amounts } from './usage-rows';

const WRITES_PER_SWAP = 200;
const CONTEND_MS = 10_000;

interface Waiter {
  write: Write;
  resolve(entry: LoadedEntry | undefined): void;
  reject(error: unknown): void;
}

type Outcome = { entry: LoadedEntry | undefined } | { refusal: AnnalError };

interface Plan {
  outcomes: Outcome[];
  /** What the key holds after the last write that is not refused. */
  last?: { entry: LoadedEntry | undefined };
}

/**
 * Every write is a compare-and-swap on the ETag that it read, and is made again only after a clear "no". So one
 * that timed out is applied at most once, and cannot land on top of a later one. Writes that wait for the same
 * key are decided in order and share one swap, which keeps a busy counter quick.
 */
@Injectable()
export class KeyWriter {
  private readonly queues = new Map<string, Waiter[]>();

  constructor(
    private readonly entries: Entries,
    private readonly quota: Quota,
  ) {}

  /** Resolves with what the write left, once that is durable. */
  write(store: string, key: string, write: Write): Promise<LoadedEntry | undefined> {
    return new Promise((resolve, reject) => {
      const rowKey = rowKeyOf(store, key);
      const waiter = { write, resolve, reject };
      const queue = this.queues.get(rowKey);
      if (queue) queue.push(waiter);
      else void this.drain(store, key, rowKey, [waiter]);
    });
  }

  private async drain(store: string, key: string, rowKey: string, queue: Waiter[]): Promise<void> {
    this.queues.set(rowKey, queue);
    while (queue.length > 0) {
      const batch = queue.splice(0, WRITES_PER_SWAP);
      try {
        const outcomes = await this.commit(
          store,
          key,
          rowKey,
          batch.map(({ write }) => write),
        );
        for (const [index, outcome] of outcomes.entries()) {
          if ('refusal' in outcome) batch[index]?.reject(outcome.refusal);
          else batch[index]?.resolve(outcome.entry);
        }
      } catch (error) {
        // Those behind would each wait as long again for a store that is down.
        for (const waiter of [...batch, ...queue.splice(0)]) waiter.reject(error);
      }
    }
    this.queues.delete(rowKey);
  }

  private async commit(store: string, key: string, rowKey: string, writes: Write[]): Promise<Outcome[]> {
    const deadline = performance.now() + CONTEND_MS;
    let isUsageChecked = false;
    let wasUnconfirmed = false;
    while (performance.now() < deadline) {
      const allowance = await this.quota.allowance(store);
      let change: Amounts | undefined;
      try {
        const before = await this.entries.read(rowKey, MAX_COUNTER_BYTES);
        const { outcomes, last } = this.plan(store, key, before, writes, allowance);
        if (!isUsageChecked && outcomes.some(isFull)) {
          isUsageChecked = true;
        } else if (last && (before ?? last.entry)) {
          if (last.entry && last.entry.size > SMALL_BYTES) await takeTurn();
          if (!(await this.entries.replace(rowKey, before, last.entry))) continue;
          change = difference(key, before, last.entry);
          return outcomes;
        } else {
          // Nothing changes, so the answers rest on the read. A key that differs each time is just busy.
          if ((await this.entries.confirm(rowKey, before)) || wasUnconfirmed) return outcomes;
          wasUnconfirmed = true;
          continue;
        }
      } finally {
        await allowance.settle(change);
      }
      await this.quota.recheck(store);
    }
    throw new AnnalError(
      'OVERLOADED',
      `Other processes kept changing the key ${JSON.stringify(key)}, and this write was not made. Try again shortly.`,
    );
  }

  private plan(
    store: string,
    key: string,
    before: Entry | undefined,
    writes: Write[],
    allowance: Allowance,
  ): Plan {
    const plan: Plan = { outcomes: [] };
    for (const write of writes) {
      const current = plan.last ? plan.last.entry : before;
      try {
        const entry = decide(key, current, write, timeOrderedId(), Date.now());
        const { bytes } = difference(key, current, entry);
        if (!allowance.take(bytes)) throw this.quota.full(store, bytes);
        plan.last = { entry };
        plan.outcomes.push(plan.last);
      } catch (error) {
        if (!(error instanceof AnnalError)) throw error;
        plan.outcomes.push({ refusal: error });
      }
    }
    return plan;
  }
}

function isFull(outcome: Outcome): boolean {
  return 'refusal' in outcome && outcome.refusal.code === 'STORE_FULL';
}

function difference(key: string, before: Entry | undefined, after: Entry | undefined): Amounts {
  return { bytes: costOf(key, after) - costOf(key, before), keys: Number(!!after) - Number(!!before) };
}
