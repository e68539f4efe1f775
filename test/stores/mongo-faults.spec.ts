import { randomBytes } from 'node:crypto';
import { GridFSBucket, ObjectId } from 'mongodb';
import { SetupError, StoreUnavailableError } from '#base/errors';
import { type BlobStore, openGridFsBlobStore } from '#storage/blobs';
import { type MongoConnection, openMongo } from '#storage/mongo';
import { openMongoRowStore, type RowStore, type Table, tableWrite } from '#storage/row-store';
import { eventually } from '../support/eventually';
import { missingOwnMongo, startOwnMongo, type TestMongo } from '../support/mongod';
import { describeUnless } from '../support/needs';

const table: Table<number> = { name: 'numbers', columns: {}, indexes: [] };
const large = () => randomBytes(600_000);

for (const replicaSet of [false, true]) {
  describeUnless(
    missingOwnMongo(),
    `the stores on a ${replicaSet ? 'replica set' : 'standalone mongod'}`,
    () => {
      let server: Required<TestMongo>;
      let connection: MongoConnection;
      let rows: RowStore;
      let blobs: BlobStore;
      beforeAll(async () => {
        server = await startOwnMongo({ replicaSet, failPoints: true });
        connection = await openMongo(server.url, 'TEST_MONGO_URL');
        [rows, blobs] = [await openMongoRowStore(connection), await openGridFsBlobStore(connection)];
        await rows.create([table]);
      });
      afterAll(() => connection.close().finally(server.stop));

      const write = (key: string) => rows.write([tableWrite(table, [{ key, revision: '1', value: 1 }])]);
      const failCommands = (mode: object | string, data: object = {}) =>
        connection.db.admin().command({ configureFailPoint: 'failCommand', mode, data });
      const strayChunks = async () => {
        const $nin = await connection.db.collection('blobs.files').distinct('_id');
        return connection.db.collection('blobs.chunks').countDocuments({ files_id: { $nin } });
      };

      it('leaves no stray chunk after racing puts, a removal or a put that fails', async () => {
        await Promise.all([1, 2, 3, 4].map(() => blobs.put('raced/blob', large())));
        await blobs.put('removed/blob', large());
        await blobs.remove('removed/blob');
        await failCommands({ skip: 1 }, { failCommands: ['insert'], errorCode: 14031 });
        await expect(blobs.put('failed/blob', randomBytes(9_000_000))).rejects.toThrow(StoreUnavailableError);
        await failCommands('off');
        await eventually(async () => expect(await strayChunks()).toBe(0));
        expect(await connection.db.collection('blobs.files').distinct('filename')).toEqual(['raced/blob']);
        expect(await connection.db.collection('blobs.chunks').countDocuments()).toBe(3);
      });

      it('sweeps the chunks that a crash left long ago, and no others', async () => {
        const [bytes, bucket] = [large(), new GridFSBucket(connection.db, { bucketName: 'blobs' })];
        const [abandoned, kept] = [ObjectId.createFromTime(1), ObjectId.createFromTime(2)];
        const underWay = new ObjectId();
        const chunks = connection.db.collection('blobs.chunks');
        await chunks.insertMany([abandoned, kept, underWay].map((files_id) => ({ files_id, n: 0 })));
        await connection.db.collection('blobs.files').insertOne({ _id: kept, filename: 'old/blob' });
        await (await openGridFsBlobStore(connection)).put('new/blob', bytes);
        const $in = [abandoned, kept, underWay];
        await eventually(async () =>
          expect(await chunks.distinct('files_id', { files_id: { $in } })).toEqual([kept, underWay]),
        );
        const downloaded = await bucket.openDownloadStreamByName('new/blob').toArray();
        expect(Buffer.concat(downloaded).equals(bytes)).toBe(true);
      });

      it('gives up on a server that holds a command', async () => {
        await failCommands(
          { times: 1 },
          { failCommands: ['find'], blockConnection: true, blockTimeMS: 60_000 },
        );
        await expect(rows.get(table, 'a')).rejects.toThrow(StoreUnavailableError);
        expect(await rows.get(table, 'a')).toBeUndefined();
      });

      it('fails while the server is killed, and then has every acknowledged write', async () => {
        const bytes = large();
        await Promise.all([write('before'), blobs.put('kept/blob', bytes)]);
        await server.kill();
        const late = await openMongo(server.url, 'TEST_MONGO_URL');
        const ping = () => late.run((db) => db.command({ ping: 1 }));
        const calls = [
          write('during'),
          rows.tableNames(),
          blobs.get('kept/blob'),
          blobs.put('a/b', bytes),
          ping(),
        ];
        await Promise.all(calls.map((call) => expect(call).rejects.toThrow(StoreUnavailableError)));

        await server.restart();
        await eventually(() => Promise.all([write('after'), ping()]));
        await late.close();
        expect((await rows.find(table, { limit: 9 })).map(({ key }) => key)).toEqual(['after', 'before']);
        expect((await blobs.get('kept/blob'))?.equals(bytes)).toBe(true);
      });
    },
  );
}

it.each([
  ['mongodb://', 'is not a MongoDB connection string'],
  ['mongodb://u:hunter2@127.0.0.1:port/annal', 'is not a MongoDB connection string'],
  ['mongodb://u:hunter2@127.0.0.1/annal?nonsense=1', 'is not a MongoDB connection string'],
  ['mongodb://u:hunter2@127.0.0.1', 'names no database'],
  ['mongodb://u:hunter2@127.0.0.1/?replicaSet=rs0', 'names no database'],
])('refuses the MongoDB URL %s without quoting it', async (url, cause) => {
  const error = await openMongo(url, 'ANNAL_MONGO_URL').catch((thrown) => thrown);
  expect(error).toBeInstanceOf(SetupError);
  expect(error.message).toContain(`ANNAL_MONGO_URL ${cause}`);
  expect(error.message).not.toContain('hunter2');
});
