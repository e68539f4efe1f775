import { Counter, Gauge, type Registry } from 'prom-client';
import type { KeyValues, KvUpkeep, UsageRows } from '#features/kv';
import { ifItAnswers } from './if-it-answers';
import { labelsOf } from './labels';

const MAX_STORES = 100;

export interface KvSources {
  values: KeyValues;
  upkeep: KvUpkeep;
  usage: UsageRows;
  maxBytes: number;
}

export function addKvMetrics(registry: Registry, { values, upkeep, usage, maxBytes }: KvSources): void {
  const registers = [registry];
  const operations: Counter = new Counter({
    name: 'annal_kv_operations_total',
    help: 'Reads, writes and lists of keys in this process.',
    labelNames: ['operation', 'outcome'],
    registers,
    collect() {
      operations.reset();
      for (const [operation, outcomes] of Object.entries(values.counts))
        for (const [outcome, count] of Object.entries(outcomes))
          operations.inc({ operation, outcome }, count);
    },
  });
  const swept: Counter = new Counter({
    name: 'annal_kv_expired_total',
    help: 'Expired keys that this process has removed.',
    registers,
    collect() {
      swept.reset();
      swept.inc(upkeep.swept);
    },
  });
  new Gauge({ name: 'annal_kv_max_bytes', help: 'What one key-value store may hold.', registers }).set(
    maxBytes,
  );
  for (const amount of ['bytes', 'keys'] as const) {
    const gauge: Gauge = new Gauge({
      name: `annal_kv_store_${amount}`,
      help: `About how many ${amount} each of the ${MAX_STORES} largest key-value stores holds.`,
      labelNames: ['store', 'environment'],
      registers,
      async collect() {
        const stores = await ifItAnswers(usage.largest(MAX_STORES));
        gauge.reset();
        for (const held of stores ?? []) gauge.set(labelsOf('store', held.store), held[amount]);
      },
    });
  }
}
