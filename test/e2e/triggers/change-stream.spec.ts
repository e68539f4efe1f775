import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { type Db, Decimal128, Long, MongoClient, ObjectId } from 'mongodb';
import { sleep } from '#base/async';
import { describeOnPair, useSite } from '../../support/annal';
import { type Api, bodyOf, expectError } from '../../support/api';
import { eventually } from '../../support/eventually';
import { missingOwnMongo, startOwnMongo } from '../../support/mongod';
import { describeUnless } from '../../support/needs';
import { sourceIs } from '../../triggers/mongo-source';
import { deliveriesOf, inputsOf, listener, loggedBy, onTable, setStatus } from './support';

const numbersOf = async (api: Api, name: string, count: number) =>
  (await inputsOf(api, name, count)).map((input) => input.new.n).sort();

describeOnPair('MongoDB change streams', () =>
  describeUnless(missingOwnMongo(), 'on a replica set', () => {
    const held = useSite();
    let mongo: Awaited<ReturnType<typeof startOwnMongo>>;
    let client: MongoClient;
    let db: Db;
    let restarted: ChildProcess | undefined;
    const start = (mode?: 'worker') => held.site.start(mode, { ANNAL_SOURCE_MONGO_URL: mongo.url });

    /** Only what a checkpoint holds may leave the oplog, and by default they are a minute apart. */
    async function restartWithQuickCheckpoints() {
      const [binary, ...flags] = (await client.db('admin').command({ getCmdLineOpts: 1 })).argv;
      await mongo.kill();
      restarted = spawn(binary, [...flags, '--syncdelay', '1'], { stdio: 'ignore' });
      await eventually(async () =>
        expect(await db.command({ hello: 1 })).toMatchObject({ isWritablePrimary: true }),
      );
    }

    beforeAll(async () => {
      mongo = await startOwnMongo({ replicaSet: true });
      client = new MongoClient(mongo.url);
      db = client.db();
    });
    afterAll(async () => {
      await client?.close();
      if (restarted?.kill('SIGKILL')) await once(restarted, 'exit');
      await mongo?.stop();
    });

    it('fire only in ANNAL_SOURCE_ENVIRONMENT', async () => {
      const api = await held.site.start('serve', {
        ANNAL_SOURCE_MONGO_URL: mongo.url,
        ANNAL_SOURCE_ENVIRONMENT: 'staging',
      });
      await eventually(() => expect(api.process.stderr).toContain('ANNAL_SOURCE_ENVIRONMENT does not exist'));
      const staging = await api.createEnvironment('staging');
      const [elsewhere, here] = [
        await listener(api, onTable('scoped')),
        await listener(staging, onTable('scoped')),
      ];
      await db.collection('scoped').insertOne({ n: 1 });
      expect(await numbersOf(staging, here, 1)).toEqual([1]);
      expect(await deliveriesOf(api, elsewhere)).toEqual([]);
      expect(bodyOf(await staging.get('/sources/v1')).sources).toMatchObject([{ id: 'mongodb' }]);
      expect(bodyOf(await api.get('/sources/v1')).sources).toEqual([]);
    });

    it('give exact documents, old ones where pre-images are on, and a replace as an update', async () => {
      const api = await start();
      const users = await db.createCollection('users', { changeStreamPreAndPostImages: { enabled: true } });
      await users.insertOne({ n: 'before the deploy' });
      const [inserts, updates, deletes] = await Promise.all(
        ['Insert', 'Update', 'Delete'].map((operation) => listener(api, onTable('users', operation))),
      );
      const plainDeletes = await listener(api, onTable('plain', 'Delete'));
      const _id = new ObjectId();
      const exact = {
        big: Long.fromString('9007199254740993'),
        price: new Decimal128('0.10'),
        at: new Date(0),
      };
      await users.insertOne({ _id, n: 1, ...exact });
      await users.updateOne({ _id }, { $set: { n: 2 } });
      await inputsOf(api, updates, 1);
      await users.replaceOne({ _id }, { n: 3 });
      await users.deleteOne({ _id });
      await db.collection('plain').insertOne({ _id, n: 1 });
      await db.collection('plain').deleteOne({ _id });

      const key = { _id: { $oid: _id.toHexString() } };
      expect(await inputsOf(api, deletes, 1)).toMatchObject([
        { operation: 'DELETE', old: { ...key, n: 3 }, new: null },
      ]);
      expect((await inputsOf(api, plainDeletes, 1))[0].old).toEqual(key);
      expect((await inputsOf(api, updates, 2)).map((input) => [input.old.n, input.new.n])).toEqual([
        [1, 2],
        [2, 3],
      ]);
      expect(await inputsOf(api, inserts, 1)).toMatchObject([
        { source: 'mongodb', table: 'users', old: null },
      ]);
      expect(await loggedBy(api, (await deliveriesOf(api, inserts))[0].id)).toContain(
        '"big":9007199254740993,"price":{"$numberDecimal":"0.10"},"at":{"$date":"1970-01-01T00:00:00Z"}',
      );
    });

    it('run what was inserted while no worker ran, once, but not what came during a pause', async () => {
      const api = await held.site.start('gateway');
      const name = await listener(api, onTable('orders'));
      const worker = await start('worker');
      await sourceIs(api, { id: 'mongodb', state: 'running', cause: null });
      expect(await worker.process.stop()).toBe(0);

      const orders = db.collection('orders');
      await setStatus(api, name, 'paused');
      await orders.insertOne({ n: 0 });
      // Times are compared to the millisecond.
      await sleep(2);
      await setStatus(api, name, 'active');
      await orders.insertMany([{ n: 1 }, { n: 2 }, { n: 3 }]);
      await Promise.all([start('worker'), start('worker')]);
      expect(await numbersOf(api, name, 3)).toEqual([1, 2, 3]);
    });

    it('survive a dropped collection and database, a change too large to run, and a restart', async () => {
      const api = await start();
      const name = await listener(api, onTable('items'));
      const items = db.collection('items');
      await items.insertOne({ n: 1 });
      await items.drop();
      await items.insertOne({ n: 2 });
      await db.dropDatabase();
      await items.insertOne({ n: 3 });
      expect(await numbersOf(api, name, 3)).toEqual([1, 2, 3]);

      await mongo.kill();
      await sourceIs(api, { state: 'retrying', cause: expect.any(String) });
      await mongo.restart();
      await eventually(() => db.command({ ping: 1 }));
      await items.insertOne({ n: 4 });
      expect(await numbersOf(api, name, 4)).toEqual([1, 2, 3, 4]);

      await items.insertOne({ text: 'x'.repeat(7_000_000) });
      await eventually(async () =>
        expect((await deliveriesOf(api, name))[4]).toMatchObject({
          state: 'dead',
          last_error: expect.stringContaining('6 MiB'),
        }),
      );
    });

    it('are suspended when the oplog has dropped the saved position, until an admin resumes them', async () => {
      const [api] = await Promise.all([held.site.start('gateway'), restartWithQuickCheckpoints()]);
      const name = await listener(api, onTable('notes'));
      const first = await start('worker');
      await db.collection('notes').insertOne({ n: 1 });
      await inputsOf(api, name, 1);
      await first.process.stop();

      const { insertedId: lost } = await db.collection('notes').insertOne({ n: 2 });
      await eventually(async () => {
        await db
          .collection('filler')
          .insertMany(Array.from({ length: 30 }, () => ({ text: 'x'.repeat(2 ** 20) })));
        expect(await client.db('local').collection('oplog.rs').findOne({ 'o._id': lost })).toBeNull();
      }, 40_000);

      const second = await start('worker');
      await sourceIs(api, { state: 'suspended', cause: expect.stringContaining('resume position') });
      const resume = (as: Api) => as.send('POST', '/sources/v1/mongodb/resume');
      expectError(await resume(api.as('developer')), 403, 'FORBIDDEN', 'sources.resume');
      bodyOf(await resume(api), 202);
      await db.collection('notes').insertOne({ n: 3 });
      expect(await numbersOf(api, name, 2)).toEqual([1, 3]);
      expect(second.process.stderr.match(/is suspended/g)).toHaveLength(1);
      expectError(await resume(api), 409, 'INVALID_STATE');
    }, 90_000);
  }),
);
