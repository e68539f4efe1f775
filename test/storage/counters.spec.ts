import path from 'node:path';
import fc from 'fast-check';
import {
  type Invocation,
  InvocationCounts,
  InvocationRecords,
  InvocationStats,
} from '#features/invocation-log';
import { openMongoRowStore, openSqliteRowStore, revisionOf, type RowStore } from '#storage/row-store';
import { SLOTS } from '../../libs/features/invocation-log/shared-counters';
import {
  countsTable,
  INVOCATION_TABLES,
  periodsTable,
  RECEIPT_MS,
  receiptsTable,
} from '../../libs/features/invocation-log/tables';
import { Tallies } from '../../libs/features/invocation-log/tallies';
import { cleanUps, type Defer, mongoConnection, tempFolder } from '../contract/fixtures';
import { missingMongo } from '../support/mongod';
import { describeUnless } from '../support/needs';

const NOW = Date.now();
let functions = 0;
const newFunction = () => ({ id: `f${functions++}`, name: 'f', created_version: 1 });
type Lifetime = ReturnType<typeof newFunction>;

const call = (version: number) =>
  ({ function_version: version, status: 'success', duration_ms: 1, timestamp: '2026-01-01' }) as Invocation;

/** A process whose store calls, and each row of its writes, run only when the test lets them. */
class SteppedProcess {
  readonly tallies: Tallies;
  writing?: Promise<void>;
  private step?: { resolve(): void; reject(error: Error): void };
  private stopped = () => {};

  constructor(store: RowStore) {
    const gate = () =>
      new Promise<void>((resolve, reject) => {
        this.step = { resolve, reject };
        this.stopped();
      });
    const stepped = Object.create(store) as RowStore;
    stepped.find = (table, query) => gate().then(() => store.find(table, query));
    stepped.write = async (changes) => {
      for (const { table, rows } of changes) {
        for (const row of rows) await gate().then(() => store.write([{ table, rows: [row] }]));
      }
      // Failing here is a write that went through, and whose answer was lost.
      await gate();
    };
    this.tallies = new Tallies(stepped);
  }

  /** Runs up to the next store call. */
  advance(fails = false) {
    return new Promise<void>((resolve) => {
      this.stopped = resolve;
      if (this.writing) return fails ? this.step?.reject(new Error('down')) : this.step?.resolve();
      this.writing = this.tallies
        .write([])
        .catch((error) => expect(error.message).toBe('down'))
        .finally(() => {
          this.writing = undefined;
          this.stopped();
        });
    });
  }

  async finish() {
    while (this.writing || this.tallies.waiting > 0) await this.advance();
  }
}

function suite(open: (defer: Defer) => Promise<RowStore>, numRuns: number) {
  const defer = cleanUps();
  let store: RowStore;
  beforeAll(async () => {
    store = await open(defer);
    await store.create([...INVOCATION_TABLES, receiptsTable]);
  });

  const rowsOf = (table: typeof countsTable | typeof periodsTable, prefix: string) =>
    store.find<{ count: number }>(table as never, {
      where: { key: { above: `${prefix}:`, below: `${prefix};` } },
      limit: 1e6,
    });
  const sum = (rows: { value: { count: number } }[]) =>
    rows.reduce((total, { value }) => total + value.count, 0);
  /** What the first release shows, and what an export holds: the plain sum of the rows. */
  const plainCount = async ({ id }: Lifetime) =>
    sum(await store.find(countsTable, { where: { lifetime: { oneOf: [`${id}:1`] } }, limit: 1e6 }));
  /** As the first release writes: a running total in a row of the process's own. */
  const writeOwnRow = ({ id }: Lifetime, owner: string, count: number) =>
    store.write([
      {
        table: countsTable,
        rows: [
          {
            key: `${id}:1:${owner}`,
            revision: revisionOf(count),
            value: { lifetime: `${id}:1`, count, last: '' },
          },
        ],
      },
    ]);

  it('counts every call once, through any races, pauses, failures and crashes', async () => {
    const action = fc.oneof(
      { weight: 12, arbitrary: fc.constant('step') },
      { weight: 5, arbitrary: fc.constant('call') },
      { weight: 2, arbitrary: fc.constant('finish') },
      fc.constantFrom('fail', 'fail', 'crash', 'old release'),
    );
    const script = fc.array(fc.tuple(fc.nat(2), action), { minLength: 60, maxLength: 100 });
    const property = fc.asyncProperty(script, async (steps) => {
      const lifetime = newFunction();
      const processes = [0, 1, 2].map(() => new SteppedProcess(store));
      const calls = [0, 0, 0];
      const stored = [0, 0, 0];
      let [old, shown, crashes] = [0, 0, 0];
      for (const [index, action] of steps) {
        const process = processes[index];
        if (action === 'call' && !process.writing)
          process.tallies.add(lifetime, call(1 + (calls[index]++ % 2)), NOW);
        else if (action === 'finish') await process.finish();
        else if (action === 'old release') await writeOwnRow(lifetime, 'abc', ++old);
        else if (action === 'crash') {
          // Only what it had not yet stored may be lost.
          processes[index] = new SteppedProcess(store);
          crashes++;
          calls[index] = stored[index];
        } else await process.advance(action === 'fail');

        // The store call that this step let through was this process's, so any change in the sum is its doing.
        const count = (await plainCount(lifetime)) - old;
        expect(count).toBeGreaterThanOrEqual(shown);
        stored[index] += count - shown;
        shown = count;
        expect(stored[index]).toBeLessThanOrEqual(calls[index]);
        if (action === 'finish') expect(stored[index]).toBe(calls[index]);
      }
      for (const process of processes) await process.finish();
      const total = calls[0] + calls[1] + calls[2];
      expect(await plainCount(lifetime)).toBe(total + old);
      expect((await new InvocationCounts(store).of([lifetime]))[0]?.count ?? 0).toBe(total + old);
      expect((await rowsOf(countsTable, lifetime.id)).length).toBeLessThanOrEqual(SLOTS + 1);
      for (const window of ['1h', '24h'] as const) {
        const { invocations } = await new InvocationStats(store).of(lifetime.id, window, NOW, 10);
        // Statistics are written first, so a crash may leave them ahead of the count.
        if (crashes === 0) expect(invocations).toBe(total);
        else expect(invocations).toBeGreaterThanOrEqual(total);
      }
    });
    await fc.assert(property, { numRuns, seed: 14 });
  });

  it('adds no row for a restart, a switch of version, or a name that is deployed again', async () => {
    const first = newFunction();
    const second = { ...first, created_version: 2 };
    for (let restart = 0; restart < 20; restart++) {
      const tallies = new Tallies(store);
      for (let n = 0; n < 10; n++) {
        tallies.add(n % 2 ? second : first, call(1 + (n % 2)), NOW);
        if (n % 3 === 0) await tallies.write([]);
      }
    }
    expect((await rowsOf(countsTable, first.id)).map(({ value }) => value.count)).toEqual([100, 100]);
    expect((await rowsOf(periodsTable, first.id)).map(({ value }) => value.count)).toEqual([
      100, 100, 100, 100,
    ]);
    expect(await new InvocationStats(store).of(first.id, '1h', NOW, 1)).toMatchObject({
      invocations: 200,
      versions: [{ version: 2, invocations: 100 }],
      omitted_versions: 1,
    });
  });

  it('gives processes that run side by side a row each', async () => {
    const lifetime = newFunction();
    const processes = [0, 1, 2].map(() => new Tallies(store));
    for (let round = 0; round < 20; round++) {
      for (const tallies of processes) tallies.add(lifetime, call(1), NOW);
      await Promise.all(processes.map((tallies) => tallies.write([])));
    }
    const rows = await rowsOf(countsTable, lifetime.id);
    expect([rows.length, sum(rows)]).toEqual([3, 60]);
  });

  it("adds up the first release's rows, however many restarts left them", async () => {
    const [many, few] = [newFunction(), newFunction()];
    const value = { lifetime: `${many.id}:1`, count: 2, last: '' };
    const rows = Array.from({ length: 2500 }, (_, n) => ({ key: `${many.id}:1:${n}`, revision: '', value }));
    await store.write([{ table: countsTable, rows }]);
    await writeOwnRow(few, 'abc', 7);
    expect(await new InvocationCounts(store).of([many, few, many])).toMatchObject([
      { count: 5000 },
      { count: 7 },
      { count: 5000 },
    ]);
  });

  it('expires the statistics that no window shows, and old receipts', async () => {
    const lifetime = newFunction();
    const tallies = new Tallies(store);
    for (const hours of [0, 5, 9, 29 * 24, 32 * 24]) tallies.add(lifetime, call(1), NOW - hours * 3_600_000);
    const receipt = (key: string, time: number) => ({ key, revision: '', value: { time } });
    await tallies.write([
      { table: receiptsTable, rows: [receipt('old', NOW - 2 * RECEIPT_MS), receipt('new', NOW)] },
    ]);
    const records = new InvocationRecords(store);
    await records.expireStatistics(lifetime.id, 0, new AbortController().signal);
    await records.expireReceipts();
    expect(await rowsOf(periodsTable, `${lifetime.id}:minute`)).toHaveLength(2);
    expect(await rowsOf(periodsTable, `${lifetime.id}:hour`)).toHaveLength(4);
    expect(
      await store.find(receiptsTable, { where: { key: { oneOf: ['old', 'new'] } }, limit: 2 }),
    ).toMatchObject([{ key: 'new' }]);
  });
}

describe('counters on SQLite', () =>
  suite(async (defer) => {
    const store = await openSqliteRowStore(path.join(await tempFolder(defer), 'records.db'));
    defer(() => store.close());
    return store;
  }, 60));

describeUnless(missingMongo(), 'counters on MongoDB', () =>
  suite(async (defer) => openMongoRowStore(await mongoConnection(defer)), 8),
);
