import { Injectable } from '@nestjs/common';
import { inGroups } from '#base/async';
import { costOf, parseRowKey } from './domain';
import { Entries, type KeyedEntry } from './entries';
import { Quota } from './quota';
import { UsageRows } from './usage-rows';

const SWEEP_AT_ONCE = 500;
const RECOUNT_MS = 3_600_000;

/** What a worker does for the key-value stores. Each step is safe to repeat, and to race with writes and other workers. */
@Injectable()
export class KvUpkeep {
  /** Expired keys that this process has removed. */
  swept = 0;

  constructor(
    private readonly entries: Entries,
    private readonly usage: UsageRows,
    private readonly quota: Quota,
  ) {}

  async sweep(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      const expired = await this.entries.expired(Date.now(), SWEEP_AT_ONCE);
      await inGroups(expired, (entry) => this.remove(entry));
      if (expired.length < SWEEP_AT_ONCE) return;
    }
  }

  /** Counts each store that has not been counted for an hour. */
  async recountStale(signal: AbortSignal): Promise<void> {
    for await (const store of this.entries.stores()) {
      if (signal.aborted) return;
      const { counted_at } = await this.usage.read(store);
      if (Math.abs(Date.now() - counted_at) > RECOUNT_MS) await this.usage.recount(store, signal);
    }
  }

  /** A key that has been written since it was found stays. */
  private async remove(entry: KeyedEntry): Promise<void> {
    if (!(await this.entries.replace(entry.rowKey, entry, undefined))) return;
    const { store, key } = parseRowKey(entry.rowKey);
    this.swept++;
    await this.quota.record(store, { bytes: -costOf(key, entry), keys: -1 });
  }
}
