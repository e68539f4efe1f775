import { execFileSync } from 'node:child_process';
import { statSync } from 'node:fs';
import path from 'node:path';
import Database from 'better-sqlite3';
import { openSqliteRowStore, revisionOf, type Table, tableWrite } from '#storage/row-store';
import { cleanUps, tempFolder } from '../contract/fixtures';
import { enqueue, reaches, times } from '../e2e/triggers/support';
import { useSite } from '../support/annal';
import { eventually } from '../support/eventually';
import { logsInput } from '../support/guests';

const MIB = 2 ** 20;
const table: Table<string> = { name: 'texts', columns: { text: (text) => text.slice(0, 9) }, indexes: [] };

const sizeOf = (file: string) => statSync(file, { throwIfNoEntry: false })?.size ?? 0;
const spaceOf = (file: string) => sizeOf(file) + sizeOf(`${file}-wal`);
const rowsOf = (count: number, valueOf: (n: number) => string, revision = 1) => [
  tableWrite(
    table,
    Array.from({ length: count }, (_, n) => ({
      key: revisionOf(n),
      revision: revisionOf(revision),
      value: valueOf(n),
    })),
  ),
];

describe('a large SQLite file', () => {
  const defer = cleanUps();
  const newFile = async () => `${await tempFolder(defer)}/rows.db`;
  const outsider = (file: string) => {
    const db = new Database(file);
    defer(async () => db.close());
    return db;
  };
  async function open(file: string) {
    const store = await openSqliteRowStore(file);
    defer(() => store.close());
    await store.create([table]);
    return store;
  }

  it('has a small write-ahead log again once a long outside reader has ended', async () => {
    const file = await newFile();
    const store = await open(file);
    const reader = outsider(file).exec('BEGIN; SELECT count(*) FROM texts');
    for (let revision = 1; revision <= 10; revision++)
      await store.write(rowsOf(20, () => String(revision % 10).repeat(100_000), revision));
    expect(sizeOf(`${file}-wal`)).toBeGreaterThan(16 * MIB);
    reader.exec('COMMIT');
    await store.write(rowsOf(1, () => 'later', 11));
    await eventually(() => expect(sizeOf(`${file}-wal`)).toBeLessThanOrEqual(8 * MIB));
  });

  it('gives space back beside a process that made it without a page map, and keeps both their rows', async () => {
    const file = await newFile();
    const older = outsider(file);
    older.exec('PRAGMA journal_mode = WAL; CREATE TABLE theirs (n); PRAGMA user_version = 1');
    const store = await open(file);
    await store.write(rowsOf(200, () => 'x'.repeat(100_000)));
    await store.remove(table, { key: { atLeast: revisionOf(5) } });
    expect([older.pragma('auto_vacuum', { simple: true }), spaceOf(file) > 19 * MIB]).toEqual([0, true]);
    let inserted = 0;
    await eventually(() => {
      older.prepare('INSERT INTO theirs VALUES (?)').run(++inserted);
      expect(spaceOf(file)).toBeLessThan(2 * MIB);
    });
    expect(older.prepare('SELECT count(*) FROM theirs').pluck().get()).toBe(inserted);
    expect(await store.count(table, {})).toBe(5);
    expect(older.pragma('integrity_check', { simple: true })).toBe('ok');
  });

  it('leaves the thread free while a query passes over very many rows, and only then', async () => {
    const store = await open(await newFile());
    await store.write(rowsOf(60_000, (n) => (n < 59_997 ? 'usual' : 'rare')));
    const watched = async <T>(query: () => Promise<T>) => {
      let hasYielded = false;
      setImmediate(() => (hasYielded = true));
      return { result: await query(), hasYielded };
    };
    const find = async (text: string) => {
      const { rows, isCut } = await store.findWithin(table, { where: { text }, limit: 9 }, 10);
      return [rows.map(({ key }) => Number(key)), isCut];
    };
    expect(await watched(() => find('usual'))).toEqual({ result: [[0, 1], true], hasYielded: false });
    expect(await watched(() => find('rare'))).toEqual({ result: [[59_997, 59_998], true], hasYielded: true });
    expect(await watched(() => store.count(table, {}, 50_000))).toEqual({
      result: 50_000,
      hasYielded: false,
    });
    expect(await watched(() => store.count(table, {}))).toEqual({ result: 60_000, hasYielded: true });
  });
});

describe('a data folder of format 1', () => {
  const on = useSite({ ANNAL_RETENTION: '99999d' });

  it('gives space back after expiry', async () => {
    const { site } = on;
    const folder = path.join(__dirname, '../formats/1/data-folder.tar.gz');
    execFileSync('tar', ['-xzf', folder, '--no-same-owner', '-C', site.folder]);
    const files = ['events.db', 'records.db'].map((name) => path.join(site.dataDir, name));
    const api = await site.start();
    const name = await api.create(await logsInput());
    for (const id of await times(400, () => enqueue(api, name, `${'x'.repeat(999)}\n`.repeat(12))))
      await reaches(api, id, { state: 'succeeded' });
    await api.process.stop();
    for (const file of files) expect(spaceOf(file)).toBeGreaterThan(4 * MIB);

    const expiring = await site.start('serve', { ANNAL_RETENTION: '1s' });
    for (const file of files) await eventually(() => expect(spaceOf(file)).toBeLessThan(2 * MIB));
    expect(await expiring.read('app')).toMatchObject({ version: 2, invocation_count: 1 });
  });
});
