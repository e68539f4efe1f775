import { Injectable, type OnModuleInit } from '@nestjs/common';
import { takeTurn } from '#base/async';
import { DEFAULT_ENVIRONMENT, qualified, splitQualified } from '#base/environments';
import { type RowOutline, RowStore, type Table } from '#storage/row-store';
import { type Entry, type LoadedEntry, parseRowKey, rangeOf } from './domain';

/** A key's row. Its revision is the ETag. */
export interface StoredValue {
  size: number;
  expires_at: number | null;
  base64: string;
}

export const KV_TABLE: Table<StoredValue> = {
  name: 'kv',
  columns: { size: ({ size }) => size, expires_at: ({ expires_at }) => expires_at },
  indexes: [['expires_at']],
};

export type KeyedEntry = Entry & { rowKey: string };

const NO_REVISION = '';
const ROWS_PER_STEP = 500;
/** More than a row's JSON holds besides its value. */
const FIELD_BYTES = 100;

function entryOf({ key, revision, cells }: RowOutline): KeyedEntry {
  return {
    rowKey: key,
    etag: revision,
    size: cells.size as number,
    expiresAt: cells.expires_at as number | null,
  };
}

const jsonBytesOf = (valueBytes: number): number => Math.ceil((valueBytes * 4) / 3) + FIELD_BYTES;

function withValue(row: (RowOutline & { value?: { base64: string } }) | undefined): Entry | undefined {
  if (!row) return undefined;
  const entry = entryOf(row);
  if (row.value) entry.value = Buffer.from(row.value.base64, 'base64');
  return entry;
}

/** The rows of every store's keys, expired or not. */
@Injectable()
export class Entries implements OnModuleInit {
  constructor(private readonly records: RowStore) {}

  onModuleInit(): Promise<void> {
    return this.records.create([KV_TABLE]);
  }

  /** With the value, if that has up to about `maxBytes`. */
  async read(rowKey: string, maxBytes: number): Promise<Entry | undefined> {
    return withValue(await this.records.peek(KV_TABLE, rowKey, jsonBytesOf(maxBytes)));
  }

  /** The same with no wait. Also undefined if the store cannot answer so. */
  readNow(rowKey: string, maxBytes: number): Entry | undefined {
    return withValue(this.records.peekNow?.(KV_TABLE, rowKey, jsonBytesOf(maxBytes)));
  }

  /** Says whether the key still held `before`. Undefined stands for no row. */
  async replace(rowKey: string, before: Entry | undefined, after: LoadedEntry | undefined): Promise<boolean> {
    if (!after) return this.records.compareAndRemove(KV_TABLE, rowKey, before?.etag ?? NO_REVISION);
    const value = { size: after.size, expires_at: after.expiresAt, base64: after.value.toString('base64') };
    return this.records.compareAndSwap(KV_TABLE, { key: rowKey, revision: after.etag, value }, before?.etag);
  }

  /**
   * Says whether what was read is durable and still there. A failover can undo what a read found, but a write is
   * answered only once all before it is durable, even one that matches nothing.
   */
  async confirm(rowKey: string, read: Entry | undefined): Promise<boolean> {
    await this.records.compareAndRemove(KV_TABLE, rowKey, NO_REVISION);
    return (await this.read(rowKey, 0))?.etag === read?.etag;
  }

  /** In key order and without values, in steps that leave the thread free. The first step has `first` entries. */
  async *scan(
    store: string,
    prefix = '',
    after?: string,
    first = ROWS_PER_STEP,
  ): AsyncGenerator<KeyedEntry[]> {
    const { atLeast, below } = rangeOf(store, prefix);
    // With two lower bounds, SQLite might start from the wrong one.
    let start: { above: string } | { atLeast: string } =
      after !== undefined && after >= atLeast ? { above: after } : { atLeast };
    for (let limit = first; ; limit = ROWS_PER_STEP) {
      const rows: RowOutline[] = await this.records.findOutlines(KV_TABLE, {
        where: { key: { ...start, below } },
        limit,
      });
      yield rows.map(entryOf);
      const last = rows.at(-1);
      if (!last || rows.length < limit) return;
      start = { above: last.key };
      await takeTurn();
    }
  }

  /** The qualified names of the stores that have rows, in order. It takes one step of the index for each. */
  async *stores(): AsyncGenerator<string> {
    for (let store = await this.storeAbove(''); store; store = await this.storeAbove(rangeOf(store).below))
      yield store;
  }

  /** The same for one environment, by their own names. */
  async *storesIn(environment: string, after = ''): AsyncGenerator<string> {
    let store = await this.storeAbove(rangeOf(qualified(environment, after)).below);
    while (store) {
      const [owner, name] = splitQualified(store);
      if (owner === environment) yield name;
      else if (environment !== DEFAULT_ENVIRONMENT) return;
      // Another environment's stores lie together between those of `default`, and `}` sorts after any name.
      store = await this.storeAbove(rangeOf(owner === environment ? store : qualified(owner, '}')).below);
    }
  }

  async expired(now: number, limit: number): Promise<KeyedEntry[]> {
    const query = { where: { expires_at: { atMost: now } }, orderBy: 'expires_at', limit };
    return (await this.records.findOutlines(KV_TABLE, query)).map(entryOf);
  }

  removeStore(store: string): Promise<void> {
    return this.records.remove(KV_TABLE, { key: rangeOf(store) });
  }

  private async storeAbove(above: string): Promise<string | undefined> {
    await takeTurn();
    const [row] = await this.records.findOutlines(KV_TABLE, { where: { key: { above } }, limit: 1 });
    return row && parseRowKey(row.key).store;
  }
}
