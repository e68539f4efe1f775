import path from 'node:path';
import Database from 'better-sqlite3';
import { timeOrderedId } from '#base/ids';
import type { Table } from '#storage/row-store';
import { countsTable, invocationsTable, periodsTable } from '../../libs/features/invocation-log/tables';
import { times } from '../e2e/triggers/support';
import { useServer } from '../support/annal';
import { bodyOf } from '../support/api';
import { eventually } from '../support/eventually';
import { command, logsInput, prints } from '../support/guests';

describe('invocation records', () => {
  const on = useServer({ ANNAL_MEMORY_BUDGET: '32MiB' });

  const rowCount = (table: Table<never>, prefix: string) =>
    on.site.withStores(({ records }) =>
      records.count(table, { key: { above: `${prefix}:`, below: `${prefix};` } }),
    );
  const counted = (name: string, count: number) =>
    eventually(async () => expect((await on.api.read(name)).invocation_count).toBe(count));
  const metric = async (name: string) =>
    Number((await on.api.get('/metrics')).text.split(`\n${name} `)[1]?.split('\n')[0]);

  it('counts the calls of two processes and their restarts in the same few rows', async () => {
    const name = await on.api.create(await prints('ok'));
    for (const [round, signal] of (['SIGKILL', 'SIGTERM', 'SIGKILL'] as const).entries()) {
      const other = await on.site.start('gateway');
      await times(20, (index) => (index % 2 ? other : on.api).invoke(name));
      await counted(name, 20 * (round + 1));
      await other.process.stop(signal);
    }
    expect(await rowCount(countsTable, (await on.api.read(name)).id)).toBeLessThanOrEqual(2);
  });

  it('adds no statistics row when the calls of two versions end in turn', async () => {
    const sleepsForLength = await command('(call $sleep (call $read))');
    const name = await on.api.create(sleepsForLength, { config: { max_concurrency: 16 } });
    const old = times(6, (index) => on.api.invoke(name, 'x'.repeat(1000 + 100 * index)));
    await eventually(async () => expect(await metric('annal_calls_parked')).toBeGreaterThan(0));
    bodyOf(await on.api.patch(name, { description: 'two' }));
    let [calls, isDone] = [6, false];
    void old.finally(() => (isDone = true));
    for (; !isDone; calls++) bodyOf(await on.api.invoke(name, 'x'.repeat(20)));
    await counted(name, calls);

    const [{ versions, series }] = bodyOf(
      await on.api.get(`/stats/v1?functions=${name}&window=15m`),
    ).functions;
    expect(versions).toMatchObject([{ version: 2 }, { version: 1 }]);
    expect(versions[0].invocations + versions[1].invocations).toBe(calls);
    const minutes = series.filter((step: { invocations: number }) => step.invocations > 0).length;
    const { id } = await on.api.read(name);
    expect(await rowCount(periodsTable, `${id}:minute`)).toBeLessThanOrEqual(2 * minutes);
  });

  it('ends a page early when records are large, and goes on from its cursor', async () => {
    const name = await on.api.create(await prints('ok'));
    const { id: function_id } = await on.api.read(name);
    const logs = [{ level: 'info', message: 'x'.repeat(60_000) }];
    const ids = Array.from({ length: 300 }, () => timeOrderedId()).sort();
    const rows = ids.map((id, index) => {
      const outcome =
        index === 0 ? { status: 'success' } : { status: 'error', error_message: 'e'.repeat(10_000) };
      return { key: `${function_id}:${id}`, revision: '', value: { id, function_id, logs, ...outcome } };
    });
    await on.site.withStores(({ records }) => records.write([{ table: invocationsTable, rows }]));
    const listed = async (query: string) =>
      (await on.api.all(`/functions/v1/${name}/invocations${query}`, 'invocations')).map(({ id }) => id);

    const first = await on.api.get(`/functions/v1/${name}/invocations?limit=200`);
    expect(first.bytes.length).toBeLessThan(1.1 * 2 ** 20);
    expect(await listed('')).toEqual(ids.toReversed());
    expect(await listed('?status=error')).toEqual(ids.slice(1).reverse());
    expect(await on.api.read(`${name}/invocations?status=success`)).toEqual({
      invocations: [],
      next_cursor: expect.any(String),
    });
    expect(await listed('?status=success')).toEqual([ids[0]]);
  });

  it('counts and logs what it drops while the store is locked, and stores the rest', async () => {
    const name = await on.api.create(await logsInput(), { config: { record: true } });
    const lock = new Database(path.join(on.site.dataDir, 'records.db'));
    lock.exec('BEGIN IMMEDIATE');
    const input = `${'x'.repeat(999)}\n`.repeat(50);
    const calls = 200;
    try {
      // Few at a time, since so small a budget has little room for their bodies.
      const statuses: number[] = [];
      while (statuses.length < calls)
        statuses.push(...(await times(4, async () => (await on.api.invoke(name, input)).status)));
      expect(new Set(statuses)).toEqual(new Set([200]));
      const held = await metric('annal_memory_held_bytes{use="records"}');
      expect(held).toBeGreaterThan(4 * 2 ** 20);
      expect(held).toBeLessThan(16 * 2 ** 20);
    } finally {
      lock.close();
    }
    const dropped = await metric('annal_invocation_records_dropped_total');
    const unrecorded = await metric('annal_recordings_dropped_total{cause="store_behind"}');
    expect(Math.min(dropped, unrecorded)).toBeGreaterThan(0);
    await counted(name, calls - dropped);
    await eventually(async () => expect(await metric('annal_memory_held_bytes{use="records"}')).toBe(0));

    await on.api.process.stop();
    expect(on.api.process.stderr).toContain(
      `"dropped":${dropped},"msg":"Invocation records are being dropped"`,
    );
    expect(on.api.process.stderr).toContain(`"dropped":${unrecorded},"msg":"Recordings are being dropped"`);
  }, 120_000);
});
