import { openGridFsBlobStore } from '#storage/blobs';
import { openMongo } from '#storage/mongo';
import { openMongoRowStore, type Table, tableWrite } from '#storage/row-store';
import { cleanUps } from '../contract/fixtures';
import { Site } from '../support/annal';
import { bodyOf } from '../support/api';
import { eventually } from '../support/eventually';
import { prints } from '../support/guests';
import { missingOwnMongo } from '../support/mongod';
import { describeUnless } from '../support/needs';
import { expectUnavailable } from './own-stores';
import { startReplicaSet } from './replica-set';

const table: Table<number> = { name: 'numbers', columns: {}, indexes: [] };

describeUnless(missingOwnMongo(), 'three MongoDB members whose primary loses its majority', () => {
  const defer = cleanUps();

  it('acknowledge no repeated write that an election then takes back', async () => {
    const members = await startReplicaSet();
    defer(members.stop);
    const url = `${members.url}&wtimeoutMS=2000&heartbeatFrequencyMS=500`;
    const site = await Site.create({ ANNAL_MONGO_URL: url }, 'embedded');
    defer(() => site.destroy());
    const connection = await openMongo(url, 'TEST_MONGO_URL');
    defer(() => connection.close());
    const [rows, blobs] = [await openMongoRowStore(connection), await openGridFsBlobStore(connection)];
    const writeRow = (key: string) => rows.write([tableWrite(table, [{ key, revision: '1', value: 1 }])]);
    const api = await site.start('gateway');
    await api.create(await prints('before'));
    await Promise.all([writeRow('doomed'), blobs.put('doomed/blob', Buffer.from('x'))]);

    const wasm = await prints('during');
    const writes = {
      deploy: async () => bodyOf(await api.deploy({ name: 'during', wasm }), 201),
      writeRow: () => writeRow('new'),
      removeRow: () => rows.remove(table, { key: 'doomed' }),
      removeBlob: () => blobs.remove('doomed/blob'),
    };
    const acknowledged = async () => {
      const results = await Promise.allSettled(Object.values(writes).map((write) => write()));
      return Object.keys(writes).filter((_, index) => results[index].status === 'fulfilled');
    };
    const stored = async () => ({
      rows: (await rows.find(table, { limit: 9 })).map(({ key }) => key),
      hasDoomedBlob: !!(await blobs.get('doomed/blob')),
    });

    await members.loseMajority();
    const [first, readiness] = await Promise.all([acknowledged(), api.get('/readyz')]);
    expect(first).toEqual([]);
    expectUnavailable(readiness, 'a majority of its members');
    expect(await stored()).toEqual({ rows: ['new'], hasDoomedBlob: false });
    expect(await acknowledged()).toEqual([]);

    await members.electAnother();
    expect(await eventually(stored)).toEqual({ rows: ['doomed'], hasDoomedBlob: true });
    await eventually(async () => bodyOf(await api.get('/readyz')));
    expect(await acknowledged()).toEqual(Object.keys(writes));
    expect(await stored()).toEqual({ rows: ['new'], hasDoomedBlob: false });
    expect((await api.invoke('during')).text).toBe('during');
  }, 120_000);
});
