import { type Db, MongoClient } from 'mongodb';
import { type Api, bodyOf } from '../support/api';
import { eventually } from '../support/eventually';
import { startOwnMongo } from '../support/mongod';

export const sourceIs = (api: Api, fields: object, limitMs?: number) =>
  eventually(
    async () => expect(bodyOf(await api.get('/sources/v1')).sources).toMatchObject([fields]),
    limitMs,
  );

/** One replica set for all the tests of the suite. */
export function useReplicaSet(): { url: string; db: Db } {
  const held = {} as { url: string; db: Db };
  let mongo: Awaited<ReturnType<typeof startOwnMongo>>;
  beforeAll(async () => {
    mongo = await startOwnMongo({ replicaSet: true, failPoints: true });
    Object.assign(held, { url: mongo.url, db: new MongoClient(mongo.url).db() });
  });
  afterAll(async () => {
    await held.db?.client.close();
    await mongo?.stop();
  });
  return held;
}
