import { Injectable } from '@nestjs/common';
import { takeTurn } from '#base/async';
import { qualified } from '#base/environments';
import { AnnalError, codeOf, invalid } from '#base/errors';
import { MemoryBudget, type Reservation, SMALL_BYTES } from '#base/memory';
import { cursorOf, type Page, pageOf, type PageRequest } from '#platform/http';
import {
  checkKey,
  type Conditions,
  type Entry,
  isLive,
  type LoadedEntry,
  MAX_TTL_SECONDS,
  MAX_VALUE_BYTES,
  parseRowKey,
  rowKeyOf,
  VALUE_TOO_LARGE,
  type Write,
  type WriteOptions,
} from './domain';
import { Entries } from './entries';
import { KeyWriter } from './key-writer';
import { Quota } from './quota';
import type { ListedKey, StoreView } from './views';

/** A value of up to this size is read at once, with no reservation. */
const QUICK_READ_BYTES = SMALL_BYTES / 4;
/** On its way, a value is held as base64, as JSON, and as the driver's copy of that. */
const WEIGHT = 4;
const WAIT_FOR_MEMORY_MS = 5000;
/** A page ends early after it has passed over this many keys that have expired and are not yet swept. */
const MOST_EXPIRED_PER_PAGE = 20_000;

type Operation = 'get' | 'list' | Write['kind'];
type OperationOutcome = 'ok' | 'missing' | 'conflict' | 'full' | 'refused' | 'failed';

const OUTCOMES = new Map<unknown, OperationOutcome>([
  ['VERSION_CONFLICT', 'conflict'],
  ['STORE_FULL', 'full'],
  ['VALIDATION_ERROR', 'refused'],
  ['PAYLOAD_TOO_LARGE', 'refused'],
  ['NOT_A_COUNTER', 'refused'],
  ['COUNTER_OVERFLOW', 'refused'],
]);

function checkWrite(write: Write): void {
  if (write.kind === 'put' && write.value.length > MAX_VALUE_BYTES)
    throw new AnnalError('PAYLOAD_TOO_LARGE', VALUE_TOO_LARGE);
  if (write.ttl !== undefined && !(write.ttl > 0 && write.ttl <= MAX_TTL_SECONDS))
    throw invalid('ttl', `must be from 1 to ${MAX_TTL_SECONDS} seconds`);
}

function isLoaded(entry: Entry): entry is LoadedEntry {
  return entry.value !== undefined;
}

/** The key-value stores, by qualified name. It checks keys, values and limits. Who may use which store is for its callers to check. */
@Injectable()
export class KeyValues {
  /** What this process has done, for metrics. */
  readonly counts: Record<Operation, Partial<Record<OperationOutcome, number>>> = {
    get: {},
    list: {},
    put: {},
    add: {},
    delete: {},
  };

  constructor(
    private readonly entries: Entries,
    private readonly writer: KeyWriter,
    private readonly quota: Quota,
    private readonly memory: MemoryBudget,
  ) {}

  /** Undefined for a key that is missing or has expired. */
  async get(store: string, key: string): Promise<LoadedEntry | undefined> {
    try {
      checkKey(key);
      const rowKey = rowKeyOf(store, key);
      let entry = await this.entries.read(rowKey, QUICK_READ_BYTES);
      if (entry && !isLoaded(entry)) entry = await this.readLarge(rowKey, entry.size);
      const found = entry && isLoaded(entry) && isLive(entry, Date.now()) ? entry : undefined;
      this.count('get', found ? 'ok' : 'missing');
      return found;
    } catch (error) {
      throw this.failed('get', error);
    }
  }

  /** A small value that is there and can be had with no wait. For any other key, ask `get`. */
  getNow(store: string, key: string): LoadedEntry | undefined {
    const entry = this.entries.readNow(rowKeyOf(store, key), QUICK_READ_BYTES);
    if (!entry || !isLoaded(entry) || !isLive(entry, Date.now())) return undefined;
    this.count('get', 'ok');
    return entry;
  }

  async put(store: string, key: string, value: Buffer, options: WriteOptions = {}): Promise<LoadedEntry> {
    return (await this.write(store, key, { ...options, kind: 'put', value })) as LoadedEntry;
  }

  /** The entry's value is the new number, as text. */
  async add(store: string, key: string, amount: bigint, options: WriteOptions = {}): Promise<LoadedEntry> {
    return (await this.write(store, key, { ...options, kind: 'add', amount })) as LoadedEntry;
  }

  async delete(store: string, key: string, conditions: Conditions = {}): Promise<void> {
    await this.write(store, key, { ...conditions, kind: 'delete' });
  }

  /** In the byte order of the keys' UTF-8. `cursor` is the key after which the page starts. */
  async list(store: string, request: PageRequest & { prefix?: string }): Promise<Page<ListedKey>> {
    try {
      const page = await this.readPage(store, request);
      this.count('list', 'ok');
      return page;
    } catch (error) {
      throw this.failed('list', error);
    }
  }

  /** Not atomic: a key that is written meanwhile may stay. */
  async empty(store: string): Promise<void> {
    await this.entries.removeStore(store);
    await this.quota.recount(store);
  }

  /** The stores that hold keys, by name. */
  async stores(environment: string, { limit, cursor }: PageRequest): Promise<Page<StoreView>> {
    const found: StoreView[] = [];
    for await (const name of this.entries.storesIn(environment, cursor)) {
      found.push({
        name,
        environment_id: environment,
        ...(await this.quota.usage(qualified(environment, name))),
        max_bytes: this.quota.limit,
      });
      if (found.length > limit) break;
    }
    return pageOf(found, limit, ({ name }) => name);
  }

  private async readPage(
    store: string,
    { prefix, limit, cursor }: PageRequest & { prefix?: string },
  ): Promise<Page<ListedKey>> {
    const after = cursor === undefined ? undefined : rowKeyOf(store, cursor);
    const found: ListedKey[] = [];
    let expired = 0;
    for await (const step of this.entries.scan(store, prefix, after, limit + 1)) {
      const now = Date.now();
      for (const entry of step) {
        const { key } = parseRowKey(entry.rowKey);
        const { size, expiresAt } = entry;
        if (isLive(entry, now))
          found.push({
            key,
            size,
            expires_at: expiresAt === null ? null : new Date(expiresAt).toISOString(),
          });
        else if (++expired === MOST_EXPIRED_PER_PAGE) return { items: found, next_cursor: cursorOf(key) };
        if (found.length > limit) return pageOf(found, limit, (item) => item.key);
      }
    }
    return { items: found, next_cursor: null };
  }

  private async readLarge(rowKey: string, size: number): Promise<Entry | undefined> {
    const reservation = await this.reserve(size);
    try {
      await takeTurn();
      // The value may have grown since its size was read.
      return await this.entries.read(rowKey, Number.MAX_SAFE_INTEGER);
    } finally {
      reservation.release();
    }
  }

  private async write(store: string, key: string, write: Write): Promise<LoadedEntry | undefined> {
    let reservation: Reservation | undefined;
    try {
      checkKey(key);
      checkWrite(write);
      if (write.kind === 'put') reservation = await this.reserve(write.value.length);
      const entry = await this.writer.write(store, key, write);
      this.count(write.kind, 'ok');
      return entry;
    } catch (error) {
      throw this.failed(write.kind, error);
    } finally {
      reservation?.release();
    }
  }

  private reserve(size: number): Promise<Reservation> {
    return this.memory.reserve('kv_values', size * WEIGHT, 'this value', WAIT_FOR_MEMORY_MS);
  }

  private failed(operation: Operation, error: unknown): unknown {
    this.count(operation, OUTCOMES.get(codeOf(error)) ?? 'failed');
    return error;
  }

  private count(operation: Operation, outcome: OperationOutcome): void {
    const counts = this.counts[operation];
    counts[outcome] = (counts[outcome] ?? 0) + 1;
  }
}
