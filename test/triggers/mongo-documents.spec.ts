import fc from 'fast-check';
import { BSON, type Document } from 'mongodb';
import { deliveriesOf, inputsOf, listener, loggedBy, onTable } from '../e2e/triggers/support';
import { Site } from '../support/annal';
import type { Api } from '../support/api';
import * as bson from '../support/bson';
import { eventually } from '../support/eventually';
import { missingOwnMongo } from '../support/mongod';
import { describeUnless } from '../support/needs';
import { sourceIs, useReplicaSet } from './mongo-source';

const { byDriver, documentOf } = bson;
const MIB = 2 ** 20;

describeUnless(missingOwnMongo(), 'documents in a watched MongoDB collection', () => {
  const mongo = useReplicaSet();
  let site: Site;
  let api: Api;
  beforeAll(async () => {
    // The largest writes here do not fit the test server's small cache.
    await mongo.db.admin().command({ setParameter: 1, wiredTigerEngineRuntimeConfig: 'cache_size=1G' });
    site = await Site.create({ ANNAL_SOURCE_MONGO_URL: mongo.url }, 'embedded');
    api = await site.start();
  });
  afterAll(() => site?.destroy());

  const outcomesAre = (name: string, outcomes: { state: string }[]) =>
    eventually(async () => {
      const found = await deliveriesOf(api, name);
      expect(found).toHaveLength(outcomes.length);
      expect(found).toEqual(expect.arrayContaining(outcomes.map((each) => expect.objectContaining(each))));
      expect(found.map(({ state }) => state).sort()).toEqual(outcomes.map(({ state }) => state).sort());
    });
  const dead = (reason: string) => ({ state: 'dead', last_error: expect.stringContaining(reason) });

  async function expectExact(table: string, values: bson.Sample[]) {
    const name = await listener(api, onTable(table));
    const documents = values.map((value, id) => documentOf(['_id', byDriver(id)], ['v', value]));
    expect(await bson.insertRaw(mongo.url, table, documents)).toMatchObject({ n: values.length });
    await eventually(async () => expect(await deliveriesOf(api, name)).toHaveLength(values.length));
    const rows = [];
    for (const { id } of await deliveriesOf(api, name))
      rows.push(/"old":null,"new":(.*),"timestamp":/s.exec(await loggedBy(api, id))?.[1]);
    expect(rows.sort()).toEqual(documents.map(({ json }) => json).sort());
  }

  it('arrive exactly, however odd', async () => {
    const one = byDriver(1);
    await expectExact('odd', [
      byDriver(new BSON.BSONRegExp('(?i)abc'), '{"$regularExpression":{"pattern":"(?i)abc","options":""}}'),
      byDriver(new BSON.BSONRegExp('a/b', 'sx'), '{"$regularExpression":{"pattern":"a/b","options":"sx"}}'),
      documentOf(['$ref', byDriver('fs.files')], ['$id', bson.long(9007199254740993n)]),
      bson.farDate(9223372036854775807n),
      bson.NEGATIVE_ZERO,
      byDriver(new BSON.Decimal128('-1.50E+400'), '{"$numberDecimal":"-1.50E+400"}'),
      documentOf(['b', one], ['10', one], ['2', one], ['b', byDriver(2)]),
      documentOf(['__proto__', documentOf(['a', one])], ['_bsontype', byDriver('Long')], ['toJSON', one]),
      bson.arrayOf(bson.UNDEFINED, bson.pointer('a.b', Buffer.alloc(12)), byDriver(new BSON.BSONSymbol('s'))),
      Array.from({ length: 179 }).reduce<bson.Sample>((inner) => documentOf(['a', inner]), one),
    ]);
  });

  it('arrive exactly, for a sample of all documents', () =>
    expectExact('sample', fc.sample(bson.anyDocument, 60)));

  it('keep repeated keys at the top level too', async () => {
    const name = await listener(api, onTable('twice'));
    const document = documentOf(
      ['_id', byDriver(1)],
      ['a', byDriver(1)],
      ['1', byDriver(1)],
      ['a', byDriver(2)],
    );
    await bson.insertRaw(mongo.url, 'twice', [document]);
    await inputsOf(api, name, 1);
    expect(await loggedBy(api, (await deliveriesOf(api, name))[0].id)).toContain(
      '{"_id":1,"a":1,"1":1,"a":2}',
    );
  });

  it('become dead deliveries if their text is not UTF-8, and later ones run', async () => {
    const name = await listener(api, onTable('latin'));
    const bad = bson.text(Buffer.from('café', 'latin1'));
    await bson.insertRaw(mongo.url, 'latin', [
      documentOf(['name', bad]),
      documentOf(['_id', bad]),
      documentOf(),
    ]);
    await outcomesAre(name, [
      dead('"name" has text that is not UTF-8'),
      dead('"_id" has text that is not UTF-8'),
      { state: 'succeeded' },
    ]);
  });

  it("become dead deliveries past MongoDB's limit for an event, or ours for an input, and later ones run", async () => {
    const large = await mongo.db.createCollection<Document & { _id: number }>('large', {
      changeStreamPreAndPostImages: { enabled: true },
    });
    await large.insertMany([{ _id: 1, text: 'x'.repeat(9 * MIB) }, { _id: 2 }, { _id: 3 }, { _id: 4 }]);
    const name = await listener(api, onTable('large', 'Update'));
    await large.updateOne({ _id: 1 }, { $set: { n: 1 } });
    await large.updateOne({ _id: 2 }, { $set: { text: '\u0001'.repeat(2 * MIB) } });
    await large.updateOne({ _id: 4 }, { $set: { text: 'x'.repeat(16 * MIB - 100) } });
    await large.updateOne({ _id: 3 }, { $set: { n: 1 } });
    await outcomesAre(name, [dead('16 MB'), dead('6 MiB'), dead('16 MB'), { state: 'succeeded' }]);
    await sourceIs(api, { state: 'running' });
  });

  it('become dead deliveries if their key is too large for an event, and run if it is only large', async () => {
    const name = await listener(api, onTable('keys'));
    const keys = mongo.db.collection<{ _id: string }>('keys');
    await keys.insertOne({ _id: 'x'.repeat(3.5 * MIB) });
    await keys.insertOne({ _id: 'x'.repeat(2 * MIB) });
    await outcomesAre(name, [dead('16 MB'), { state: 'succeeded' }]);
  });

  it('go on firing beside a trigger whose table no collection can be named', async () => {
    await listener(api, onTable('a\0b'));
    const name = await listener(api, onTable('named'));
    await mongo.db.collection('named').insertOne({ n: 1 });
    expect(await inputsOf(api, name, 1)).toMatchObject([{ new: { n: 1 } }]);
  });

  it('fire triggers on the collection, with or without its database, with times and a sequence', async () => {
    const schema = mongo.db.databaseName;
    const tables = ['users', `${schema}.users`, 'other.users'];
    const [plain, qualified, other] = await Promise.all(tables.map((table) => listener(api, onTable(table))));
    const began = Date.now();
    await mongo.db.collection('users').insertMany([{ n: 1 }, { n: 2 }, { n: 3 }]);
    await mongo.db.collection(`${schema}.users`).insertOne({ n: 4 });
    await mongo.db.collection('other.users').insertOne({ n: 5 });

    const inSequence = async (name: string, count: number) =>
      (await inputsOf(api, name, count)).sort((a, b) => (a.sequence < b.sequence ? -1 : 1));
    expect(await inSequence(other, 1)).toMatchObject([{ schema, table: 'other.users' }]);
    expect((await inSequence(qualified, 4)).map((input) => input.new.n)).toEqual([1, 2, 3, 4]);
    const inputs = await inSequence(plain, 3);
    expect(inputs).toMatchObject([1, 2, 3].map((n) => ({ schema, table: 'users', new: { n } })));
    expect(Date.parse(inputs[0].source_timestamp)).toBeGreaterThanOrEqual(began);
    expect(inputs[0].source_timestamp).toBe(inputs[0].timestamp);
  });
});
