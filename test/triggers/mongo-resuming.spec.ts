import { createHash } from 'node:crypto';
import type { ClientSession } from 'mongodb';
import { sleep } from '#base/async';
import { revisionOf, tableWrite } from '#storage/row-store';
import { CURSORS, deliveriesOf, inputsOf, listener, loggedBy, onTable } from '../e2e/triggers/support';
import { useSite } from '../support/annal';
import { type Api, bodyOf } from '../support/api';
import { missingOwnMongo } from '../support/mongod';
import { describeUnless } from '../support/needs';
import { sourceIs, useReplicaSet } from './mongo-source';

describeUnless(missingOwnMongo(), 'the MongoDB source', () => {
  const mongo = useReplicaSet();
  const held = useSite({}, 'embedded');
  const startWorker = (options = '') =>
    held.site.start('worker', { ANNAL_SOURCE_MONGO_URL: mongo.url + options });
  const insert = (table: string, n: number) => mongo.db.collection(table).insertOne({ n });
  const numbersOf = async (api: Api, name: string, count: number) =>
    (await inputsOf(api, name, count)).map((input) => input.new.n).sort((a, b) => a - b);
  const admin = (command: object) => mongo.db.admin().command(command);

  it('misses nothing when a trigger leaves a busy collection, with two workers and a restart', async () => {
    const [api, first] = await Promise.all([held.site.start('gateway'), startWorker(), startWorker()]);
    const [moving, staying] = [await listener(api, onTable('orders')), await listener(api, onTable('users'))];
    let isBusy = true;
    const busy = (async () => {
      for (; isBusy; await sleep(20)) await insert('orders', 0);
    })();
    try {
      for (const [n, table] of ['invoices', 'orders', 'receipts'].entries()) {
        await sleep(200);
        bodyOf(await api.patch(moving, { trigger: onTable(table) }));
        await insert('users', n);
        if (n === 1) await first.process.stop('SIGKILL').then(() => startWorker());
      }
    } finally {
      isBusy = false;
      await busy;
    }
    await insert('receipts', 9);
    await insert('users', 3);
    expect(await numbersOf(api, staying, 4)).toEqual([0, 1, 2, 3]);
    const last = (await deliveriesOf(api, moving)).at(-1);
    expect(JSON.parse(await loggedBy(api, last.id))).toMatchObject({ table: 'receipts', new: { n: 9 } });
    await sourceIs(api, { state: 'running' });
  });

  it("goes on from the last release's cursor, at an unwatched change within a transaction, with its delivery ids", async () => {
    const api = await held.site.start('gateway');
    const name = await listener(api, onTable('kept'));
    await Promise.all(['kept', 'left'].map((table) => mongo.db.createCollection(table)));
    const { operationTime } = await admin({ ping: 1 });
    await mongo.db.client.withSession((session) =>
      session.withTransaction(async () => {
        for (const [n, table] of ['kept', 'left', 'kept'].entries())
          await mongo.db.collection(table).insertOne({ n }, { session });
      }),
    );
    const stream = mongo.db.watch([{ $match: { operationType: 'insert' } }], {
      startAtOperationTime: operationTime,
    });
    const nextToken = async () => ((await stream.next())._id as { _data: string })._data;
    const [, token, last] = [await nextToken(), await nextToken(), await nextToken()];
    await stream.close();
    const value = { epoch: 0, start: { token }, database: mongo.db.databaseName };
    const row = { key: 'source:mongodb', revision: `${revisionOf(0)}:${token}`, value };
    await held.site.withStores(({ records }) => records.write([tableWrite(CURSORS, [row])]));

    await startWorker();
    expect(await numbersOf(api, name, 1)).toEqual([2]);
    const cause = JSON.stringify([(await api.read(name)).id, 1, 'database', 'mongodb', last]);
    expect((await deliveriesOf(api, name))[0].id).toBe(
      createHash('sha256').update(cause).digest('hex').slice(0, 32),
    );
  });

  it('gives each update once and in order, past renames, drops, and views that took their names', async () => {
    const api = await held.site.start('gateway');
    const db = mongo.db.client.db('reshaped');
    const url = mongo.url.replace(mongo.db.databaseName, db.databaseName);
    const start = () => held.site.start('worker', { ANNAL_SOURCE_MONGO_URL: url });
    const tables = ['lasting', 'viewed', 'timed', 'renamed'];
    const names = await Promise.all(tables.map((table) => listener(api, onTable(table, 'Update'))));
    for (const name of names) bodyOf(await api.patch(name, { config: { ordered: true } }));
    const first = await start();
    await sourceIs(api, { state: 'running' });
    await first.process.stop();

    const ids = Array.from({ length: 10 }, (_, id) => id);
    const collection = (table: string) => db.collection<{ _id: number }>(table);
    const update = async (table: string, _id: number, session?: ClientSession) => {
      await collection(table).insertOne({ _id }, { session });
      await collection(table).updateOne({ _id }, { $set: { n: 1 } }, { session });
    };
    for (const id of ids.slice(0, 5)) for (const table of tables) await update(table, id);
    await db.client.withSession((session) =>
      session.withTransaction(async () => {
        for (const id of ids.slice(5)) for (const table of tables) await update(table, id, session);
      }),
    );
    await Promise.all([collection('viewed').drop(), collection('timed').drop()]);
    await db.createCollection('viewed', { viewOn: 'lasting', pipeline: [] });
    await db.createCollection('timed', { timeseries: { timeField: 'at' } });
    await collection('renamed').rename('elsewhere');

    await Promise.all([start(), start()]);
    const rowsOf = async (name: string, count: number) =>
      (await inputsOf(api, name, count)).map((input) => input.new);
    const [lasting, ...gone] = names;
    expect(await rowsOf(lasting, 10)).toEqual(ids.map((_id) => ({ _id, n: 1 })));
    for (const name of gone) expect(await rowsOf(name, 10)).toEqual(ids.map((_id) => ({ _id })));

    await db.dropDatabase();
    await update('lasting', 10);
    expect((await rowsOf(lasting, 11)).at(-1)).toEqual({ _id: 10, n: 1 });
    await sourceIs(api, { state: 'running' });
  });

  it("finishes a scan of over 15 s, says how it is going, and obeys the URL's time-out", async () => {
    const [api, first] = await Promise.all([held.site.start('gateway'), startWorker()]);
    const name = await listener(api, onTable('rare'));
    await sourceIs(api, { state: 'running' });
    await first.process.stop();
    const other = mongo.db.client.db('other').collection('busy');
    await other.insertMany(Array.from({ length: 3000 }, (_, n) => ({ n })));
    await insert('rare', 1);

    // The scan now pauses after each entry of the oplog.
    await admin({ setParameter: 1, internalQueryExecYieldIterations: 1 });
    const data = { waitForMillis: 50, namespace: 'local.oplog.rs' };
    await admin({ configureFailPoint: 'setYieldAllLocksWait', mode: 'alwaysOn', data });
    const hasty = await startWorker('&socketTimeoutMS=1200');
    const timedOut = { state: 'retrying', cause: expect.stringContaining('raise or remove the time-outs') };
    await sourceIs(api, timedOut);
    await sleep(2000);
    await sourceIs(api, timedOut, 0);
    expect(await hasty.process.stop()).toBe(0);

    const patient = await startWorker();
    await sourceIs(api, { state: 'running', cause: expect.stringMatching(/Catching up.* 1[6-9] s/) }, 30_000);
    await admin({ configureFailPoint: 'setYieldAllLocksWait', mode: 'off' });
    expect(await numbersOf(api, name, 1)).toEqual([1]);
    await sourceIs(api, { state: 'running', cause: null });
    expect(patient.process.stderr).not.toContain('"error"');
  }, 90_000);

  it('does not say that it is running while MongoDB makes no progress', async () => {
    const [api, worker] = await Promise.all([held.site.start('gateway'), startWorker()]);
    const name = await listener(api, onTable('held'));
    await sourceIs(api, { state: 'running' });
    const configureFailPoint = 'waitAfterPinningCursorBeforeGetMoreBatch';
    await admin({ configureFailPoint, mode: 'alwaysOn' });
    await sourceIs(api, { state: 'retrying', cause: expect.stringContaining('stopped working') }, 30_000);
    expect(bodyOf(await worker.get('/readyz')).warnings).toEqual([
      expect.stringContaining('stopped working'),
    ]);
    await insert('held', 1);
    await admin({ configureFailPoint, mode: 'off' });
    expect(await numbersOf(api, name, 1)).toEqual([1]);
    await sourceIs(api, { state: 'running', cause: null });
  }, 60_000);
});
