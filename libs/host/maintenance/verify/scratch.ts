import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { messageOf, SetupError } from '#base/errors';
import { openSqliteRowStore, revisionOf, type RowStore, type Table, tableWrite } from '#storage/row-store';

const ENTRIES_IN_MEMORY = 20_000;
const ROWS_PER_WRITE = 2000;
const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

type ScratchStore = Awaited<ReturnType<typeof openSqliteRowStore>>;

/** A temporary database for what a check must remember. It is made only once a map outgrows memory. */
export class Scratch {
  private store?: ScratchStore;
  private folder?: string;
  private maps = 0;

  constructor(private readonly entriesInMemory = ENTRIES_IN_MEMORY) {}

  map<Value>(): ScratchMap<Value> {
    const table: Table<Value> = { name: `map_${this.maps++}`, columns: {}, indexes: [] };
    return new ScratchMap(table, this.entriesInMemory, () => this.open());
  }

  async close(): Promise<void> {
    await this.store?.close();
    this.removeFolder();
  }

  private async open(): Promise<RowStore> {
    if (this.store) return this.store;
    try {
      this.folder = mkdtempSync(path.join(tmpdir(), 'annal-verify-'));
    } catch (error) {
      throw new SetupError(
        `Cannot make a temporary folder: ${messageOf(error)}. Set TMPDIR to a writable one.`,
      );
    }
    for (const signal of SIGNALS) process.on(signal, this.interrupt);
    this.store = await openSqliteRowStore(path.join(this.folder, 'scratch.db'));
    return this.store;
  }

  private readonly interrupt = (signal: NodeJS.Signals): void => {
    this.removeFolder();
    process.kill(process.pid, signal);
  };

  private removeFolder(): void {
    for (const signal of SIGNALS) process.off(signal, this.interrupt);
    if (this.folder) rmSync(this.folder, { recursive: true, force: true });
  }
}

/** A map that keeps its latest entries in memory and the others on disk. Its calls must not overlap. */
export class ScratchMap<Value> {
  private readonly latest = new Map<string, Value>();
  private disk?: RowStore;
  private spills = 0;

  constructor(
    private readonly table: Table<Value>,
    private readonly entriesInMemory: number,
    private readonly openDisk: () => Promise<RowStore>,
  ) {}

  async set(entries: Iterable<[string, Value]>): Promise<void> {
    for (const [key, value] of entries) this.latest.set(key, value);
    if (this.latest.size > this.entriesInMemory) await this.spill();
  }

  /** The entries that exist, of a page of keys. */
  async get(keys: string[]): Promise<Map<string, Value>> {
    const found = new Map<string, Value>();
    for (const key of keys) {
      const value = this.latest.get(key) ?? (await this.disk?.get(this.table, key))?.value;
      if (value !== undefined) found.set(key, value);
    }
    return found;
  }

  async delete(keys: string[]): Promise<void> {
    for (const key of keys) this.latest.delete(key);
    await this.disk?.remove(this.table, { key: { oneOf: keys } });
  }

  async size(): Promise<number> {
    if (!this.disk) return this.latest.size;
    await this.spill();
    return this.disk.count(this.table, {});
  }

  async *entries(): AsyncGenerator<[string, Value]> {
    if (!this.disk) return yield* this.latest;
    await this.spill();
    for await (const rows of this.disk.scan(this.table))
      for (const { key, value } of rows) yield [key, value];
  }

  private async spill(): Promise<void> {
    this.disk ??= await this.openDisk();
    if (this.spills === 0) await this.disk.create([this.table]);
    const revision = revisionOf(++this.spills);
    // In key order, each write touches few pages.
    const rows = [...this.latest].map(([key, value]) => ({ key, revision, value }));
    rows.sort((a, b) => (a.key < b.key ? -1 : 1));
    while (rows.length > 0) await this.disk.write([tableWrite(this.table, rows.splice(0, ROWS_PER_WRITE))]);
    this.latest.clear();
  }
}
