import type { Document } from 'mongodb';
import { eventually } from '../support/eventually';
import { startOwnMongo, type TestMongo, withClient } from '../support/mongod';

const admin = ({ url }: TestMongo, command: Document) =>
  withClient(url, (client) => client.db('admin').command(command));

const elect = (member: TestMongo) =>
  eventually(async () => {
    await admin(member, { replSetStepUp: 1 });
    await eventually(async () => expect((await admin(member, { hello: 1 })).isWritablePrimary).toBe(true));
  }, 40_000);

/** Three real members, which hold an election only when they are told to. */
export async function startReplicaSet() {
  const start = () => startOwnMongo({ failPoints: true, flags: ['--replSet', 'rs', '--oplogSize', '128'] });
  const members = await Promise.all([start(), start(), start()]);
  const [primary, ...secondaries] = members;
  const hosts = members.map(({ url }) => new URL(url).host);
  const stop = async () => void (await Promise.all(members.map((member) => member.stop())));
  const setReplication = (mode: 'alwaysOn' | 'off') =>
    Promise.all(secondaries.map((member) => admin(member, { configureFailPoint: 'stopReplProducer', mode })));
  try {
    const settings = {
      electionTimeoutMillis: 600_000,
      heartbeatIntervalMillis: 200,
      catchUpTimeoutMillis: 0,
    };
    await admin(primary, {
      replSetInitiate: { _id: 'rs', members: hosts.map((host, _id) => ({ _id, host })), settings },
    });
    for (const member of secondaries)
      await eventually(async () => expect((await admin(member, { hello: 1 })).secondary).toBe(true), 40_000);
    await elect(primary);
  } catch (error) {
    await stop();
    throw error;
  }
  return {
    url: `mongodb://${hosts.join()}/annal?replicaSet=rs`,
    stop,
    /** The primary goes on taking writes, which reach no other member. */
    async loseMajority() {
      await withClient(primary.url, (client) =>
        client
          .db()
          .collection('marks')
          .insertOne({}, { writeConcern: { w: 3 } }),
      );
      await setReplication('alwaysOn');
    },
    /** Whatever only the old primary had is gone. */
    async electAnother() {
      await primary.kill();
      await setReplication('off');
      await elect(secondaries[0]);
    },
  };
}
