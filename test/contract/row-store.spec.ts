import fc from 'fast-check';
import {
  type Cell,
  type Condition,
  openMongoRowStore,
  openSqliteRowStore,
  revisionOf,
  type RowQuery,
  type RowStore,
  type Table,
  tableWrite,
} from '#storage/row-store';
import { missingMongo } from '../support/mongod';
import { describeUnless } from '../support/needs';
import { cleanUps, type Defer, jsonObjects, jsonRuns, mongoConnection, tempFolder } from './fixtures';

type Item = { owner: string | null; size: number | null };

const row = (key: string, revision: number, size: number | null = revision, owner: string | null = null) => ({
  key,
  revision: revisionOf(revision),
  value: { owner, size },
});

function holds(cell: Cell, condition?: Condition) {
  if (condition === undefined) return true;
  if (typeof condition !== 'object') return cell === condition;
  if ('oneOf' in condition) return cell !== null && condition.oneOf.includes(cell);
  const { above, atLeast, below, atMost } = condition;
  if (cell === null) return [above, atLeast, below, atMost].every((bound) => bound === undefined);
  const [low, high] = [
    (above === undefined || cell > above) && (atLeast === undefined || cell >= atLeast),
    (below === undefined || cell < below) && (atMost === undefined || cell <= atMost),
  ];
  return low && high;
}

function conditions(cells: fc.Arbitrary<string | number>) {
  const bound = fc.option(cells, { nil: undefined, freq: 2 });
  const bounds = fc.record({ above: bound, atLeast: bound, below: bound, atMost: bound });
  return fc.oneof(
    fc.constant(undefined),
    cells,
    bounds,
    fc.record({ oneOf: fc.array(cells, { maxLength: 3 }) }),
  );
}

function contract(open: (defer: Defer) => Promise<RowStore>) {
  const defer = cleanUps();
  let store: RowStore;
  beforeAll(async () => {
    store = await open(defer);
  });

  async function items(name: string) {
    const table: Table<Item> = {
      name,
      columns: { owner: (item) => item.owner, size: (item) => item.size },
      indexes: [['owner', 'key'], ['size']],
    };
    await Promise.all([store.create([table]), store.create([table])]);
    return table;
  }

  it('swaps or removes a row only at the expected revision', async () => {
    const table = await items('swapped');
    expect(await store.compareAndSwap(table, row('a', 5), revisionOf(4))).toBe(false);
    expect(await store.get(table, 'a')).toBeUndefined();
    expect(await store.compareAndSwap(table, row('a', 5, 5, 'ann'), undefined)).toBe(true);
    expect(await store.compareAndSwap(table, row('a', 6), undefined)).toBe(false);
    expect(await store.compareAndSwap(table, row('a', 6), revisionOf(4))).toBe(false);
    expect(await store.compareAndRemove(table, 'a', revisionOf(4))).toBe(false);
    expect(await store.find(table, { where: { owner: 'ann' }, limit: 9 })).toEqual([row('a', 5, 5, 'ann')]);
    expect(await store.compareAndSwap(table, row('a', 1), revisionOf(5))).toBe(true);
    expect(await store.get(table, 'a')).toEqual(row('a', 1));
    expect(await store.count(table, { owner: 'ann' })).toBe(0);
    expect(await store.compareAndRemove(table, 'a', revisionOf(1))).toBe(true);
    expect(await store.compareAndRemove(table, 'a', revisionOf(1))).toBe(false);
    expect(await store.get(table, 'a')).toBeUndefined();
  });

  it('lets exactly one of many racing swaps and removals win', async () => {
    const table = await items('raced');
    const race = async (attempt: (n: number) => Promise<boolean>) => {
      const results = await Promise.all(Array.from({ length: 20 }, (_, n) => attempt(n)));
      expect(results.filter(Boolean)).toHaveLength(1);
      return results.indexOf(true);
    };
    const first = await race((n) => store.compareAndSwap(table, row('a', n), undefined));
    const second = await race((n) => store.compareAndSwap(table, row('a', 100 + n), revisionOf(first)));
    expect(await store.get(table, 'a')).toEqual(row('a', 100 + second));
    await race(() => store.compareAndRemove(table, 'a', revisionOf(100 + second)));
  });

  it("gives rows' cells without their values, or with a value that is small enough in bytes", async () => {
    const table = await items('outlined');
    const rows = [row('a', 1, 7, 'é'), row('b', 2, null)];
    await store.write([tableWrite(table, rows)]);
    const [a, b] = rows.map(({ key, revision, value }) => ({ key, revision, cells: value }));
    expect(await store.findOutlines(table, { descending: true, limit: 9 })).toEqual([b, a]);
    expect(await store.findOutlines(table, { where: { size: 7 }, limit: 9 })).toEqual([a]);
    expect(await store.findOutlines(table, { limit: 0 })).toEqual([]);
    const bytes = Buffer.byteLength(JSON.stringify(rows[0].value));
    expect(await store.peek(table, 'a', bytes)).toEqual({ ...a, value: rows[0].value });
    expect(await store.peek(table, 'a', bytes - 1)).toEqual(a);
    expect(await store.peek(table, 'c', bytes)).toBeUndefined();
  });

  it('lists and drops tables', async () => {
    await items('passing');
    expect(await store.tableNames()).toContain('passing');
    await store.drop('passing');
    await store.drop('passing');
    expect(await store.tableNames()).not.toContain('passing');
  });

  it('replaces a row only with a greater revision', async () => {
    const table = await items('guarded');
    await store.write([tableWrite(table, [row('a', 1), row('a', 3), row('a', 2)]), tableWrite(table, [])]);
    await store.write([tableWrite(table, [row('a', 3, 99), row('b', 1)])]);
    expect(await store.get(table, 'a')).toEqual(row('a', 3));
    await store.write([tableWrite(table, [row('a', 4, null)])]);
    expect(await store.count(table, { size: { above: 0 } })).toBe(1);
    expect(await store.get(table, 'c')).toBeUndefined();
  });

  it('keeps the greatest revision of a key that one long write has many times', async () => {
    const table = await items('repeated');
    const rows = Array.from({ length: 50 }, (_, n) => row(`k${n % 5}`, ((n * 7) % 50) + 1));
    await store.write([tableWrite(table, rows)]);
    const stored = await store.find(table, { limit: 50 });
    expect(stored).toEqual([46, 48, 50, 47, 49].map((revision, key) => row(`k${key}`, revision)));
  });

  it('keeps the greatest revision when writers race', async () => {
    const table = await items('raced');
    const rows = (revision: number) => Array.from({ length: 100 }, (_, key) => row(`k${key}`, revision));
    await Promise.all([2, 5, 1, 6, 3, 4].map((revision) => store.write([tableWrite(table, rows(revision))])));
    expect(await store.count(table, { size: 6 })).toBe(100);
  });

  it('writes, scans and removes thousands of rows', async () => {
    const table = await items('many');
    const rows = Array.from({ length: 4500 }, (_, n) => row(revisionOf(n), 1, n));
    await store.write([tableWrite(table, rows)]);
    await store.remove(table, { size: { below: 4100 } });
    const left = [];
    for await (const page of store.scan(table, {}, 150)) left.push(...page);
    expect(left).toEqual(rows.slice(4100));
  });

  it('ends a page with the row that passes its bytes, and says whether more was asked for', async () => {
    const table: Table<string> = { name: 'paged', columns: {}, indexes: [] };
    await store.create([table]);
    // With its quotes, each value is 100 bytes of JSON.
    const rows = [...'abcde'].map((key) => ({ key, revision: revisionOf(1), value: key.repeat(98) }));
    await store.write([tableWrite(table, rows)]);
    const page = async (query: RowQuery, maxBytes: number) => {
      const { rows, isCut } = await store.findWithin(table, query, maxBytes);
      return [rows.map(({ key }) => key).join(''), isCut];
    };
    expect(await store.findWithin(table, { limit: 9 }, 1000)).toEqual({ rows, isCut: false });
    expect(await page({ limit: 9 }, 0)).toEqual(['a', true]);
    expect(await page({ limit: 9 }, 199)).toEqual(['ab', true]);
    expect(await page({ limit: 9 }, 200)).toEqual(['abc', true]);
    expect(await page({ limit: 9 }, 400)).toEqual(['abcde', false]);
    expect(await page({ limit: 2 }, 199)).toEqual(['ab', false]);
    expect(await page({ limit: 0 }, 199)).toEqual(['', false]);
    expect(await page({ limit: 9, descending: true, where: { key: { below: 'e' } } }, 199)).toEqual([
      'dc',
      true,
    ]);
    expect(await page({ limit: 9, where: { key: 'z' } }, 0)).toEqual(['', false]);
  });

  it('writes and scans more bytes than fit in one step or page', async () => {
    const table: Table<string> = { name: 'large', columns: {}, indexes: [] };
    await store.create([table]);
    const value = 'x'.repeat(900_000);
    const rows = Array.from({ length: 20 }, (_, n) => ({
      key: revisionOf(n),
      revision: revisionOf(1),
      value,
    }));
    await store.write([tableWrite(table, rows)]);
    const pages = [];
    for await (const page of store.scan(table)) pages.push(page.map(({ key }) => key));
    expect(pages.length).toBeGreaterThan(1);
    expect(pages.flat()).toEqual(rows.map(({ key }) => key));
  });

  it('takes a list of any length in a filter', async () => {
    const table = await items('listed');
    await store.write([
      tableWrite(table, [row('a', 1), row('b', 1, 1.5), row('c', 1, -1), row('7', 1, null)]),
    ]);
    const numbers = Array.from({ length: 40_000 }, (_, n) => n / 2);
    expect(await store.count(table, { size: { oneOf: numbers } })).toBe(2);
    expect(await store.count(table, { key: { oneOf: numbers.map(String) } })).toBe(1);
  });

  it('passes its check without a trace', async () => {
    const before = await store.tableNames();
    await store.check();
    expect((await store.tableNames()).sort()).toEqual(before.sort());
  });

  it('gives any JSON back unchanged', async () => {
    const table: Table<unknown> = { name: 'json', columns: {}, indexes: [] };
    await store.create([table]);
    let revision = 0;
    const roundTrip = fc.asyncProperty(jsonObjects, async (value) => {
      await store.write([tableWrite(table, [{ key: 'k', revision: revisionOf(++revision), value }])]);
      expect(JSON.stringify((await store.get(table, 'k'))?.value)).toBe(JSON.stringify(value));
    });
    await fc.assert(roundTrip, jsonRuns);
  });

  it('answers queries as a plain list would', async () => {
    const table = await items('queried');
    const [owners, sizes] = [
      fc.constantFrom('', '$gt', 'Z', 'a', 'a.b', 'é'),
      fc.constantFrom(-1, 0, 1.5, 2, 10, 2 ** 40),
    ];
    const rows = fc
      .sample(fc.tuple(fc.option(sizes), fc.option(owners)), 80)
      .map((cells, n) => row(revisionOf(n), 1, ...cells));
    await store.write([tableWrite(table, rows)]);
    const filters = fc.record({ owner: conditions(owners), size: conditions(sizes) });
    await fc.assert(
      fc.asyncProperty(filters, fc.boolean(), fc.nat(30), async (where, descending, limit) => {
        const matching = rows.filter(
          ({ value }) => holds(value.owner, where.owner) && holds(value.size, where.size),
        );
        const page = <T>(sorted: T[]) => (descending ? sorted.toReversed() : sorted).slice(0, limit);
        expect(await store.count(table, where)).toBe(matching.length);
        expect(await store.count(table, where, limit + 1)).toBe(Math.min(limit + 1, matching.length));
        expect(await store.find(table, { where, descending, limit })).toEqual(page(matching));
        const bySize = await store.find(table, { where, orderBy: 'size', descending, limit });
        const sorted = matching.map(({ value }) => value.size).sort((a, b) => (a ?? -9) - (b ?? -9));
        expect(bySize.map(({ value }) => value.size)).toEqual(page(sorted));
      }),
    );
  });
}

describe('the row store on SQLite', () =>
  contract(async (defer) => {
    const store = await openSqliteRowStore(`${await tempFolder(defer)}/rows.db`);
    defer(() => store.close());
    return store;
  }));

describeUnless(missingMongo(), 'the row store on MongoDB', () =>
  contract(async (defer) => openMongoRowStore(await mongoConnection(defer))),
);
