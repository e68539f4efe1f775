// The bytes of disk that each stored thing takes, and what steady traffic comes to over the default retention.
import { randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { MongoClient } from 'mongodb';
import { findMongod } from '../../scripts/mongod.cjs';
import { mongoSettings, startAnnal } from '../support/annal.mjs';
import { pick, readFlags } from '../support/flags.mjs';
import { guestFile } from '../support/guests.mjs';
import { inParallel } from '../support/measure.mjs';
import { freePort, startServer, tempFolder } from '../support/processes.mjs';
import { printTable, progress, whole } from '../support/report.mjs';
import { deliveriesFinished, diskUsed, enqueue } from '../support/stored.mjs';

const RETENTION_SECONDS = 30 * 86_400;
const RATES = [1, 10, 100];
const SETTINGS = { ANNAL_LOG_LEVEL: 'warn', ANNAL_MAX_RECORDINGS: '100000' };

/** Random, so that compression gains no more than it would on real data. */
const textOf = (bytes) => randomBytes(bytes / 2).toString('hex');
const call = (name, bytes) => (annal) => annal.api('POST', `/functions/v1/invoke/${name}`, textOf(bytes));
const deliver = (bytes) => (annal) => enqueue(annal, 'plain', textOf(bytes));

const THINGS = {
  call: { title: "A call's record", count: 20_000, isTraffic: true, add: call('plain', 10) },
  recording: { title: 'A recorded call with 1 KB of input', count: 10_000, add: call('recorded', 1000) },
  delivery: { title: 'A delivery of 10 bytes', count: 5000, isTraffic: true, add: deliver(10) },
  'delivery-1k': { title: 'A delivery of 1 KB', count: 5000, isTraffic: true, add: deliver(1000) },
  'delivery-20k': { title: 'A delivery of 20 KB', count: 1000, isTraffic: true, add: deliver(20_000) },
  version: {
    title: "A function's version",
    count: 2000,
    width: 1,
    add: (annal, index) => annal.api('PATCH', '/functions/v1/plain', { description: `Change ${index}` }),
  },
  entity: {
    title: 'A new entity of 1 KB',
    count: 5000,
    add: (annal, index) =>
      annal.api('POST', '/api/entities', { entity_type: 'note', name: `note-${index}`, data: textOf(1000) }),
  },
  event: {
    title: "A stream's event of 1 KB",
    count: 5000,
    add: (annal, index) =>
      annal.api('POST', `/streams/v1/notes-${index % 32}`, {
        events: [{ name: 'Noted', data: textOf(1000) }],
      }),
  },
};

async function withClient(url, use) {
  const client = new MongoClient(url, { serverSelectionTimeoutMS: 1000 });
  return use(client).finally(() => client.close());
}

async function startMongod() {
  const { binary, missing } = findMongod();
  if (missing) throw new Error(`MongoDB cannot be measured: ${missing}`);
  const port = await freePort();
  const url = `mongodb://127.0.0.1:${port}/?directConnection=true`;
  const args = ['--dbpath', tempFolder(), '--port', String(port), '--bind_ip', '127.0.0.1', '--nounixsocket'];
  const isReady = () => withClient(url, (client) => client.db('admin').command({ ping: 1 }));
  return { url, ...(await startServer(binary, args, {}, isReady)) };
}

/** Compressed, with indexes, and without the room that MongoDB keeps for reuse. */
function mongoUsed(url) {
  return withClient(url, async (client) => {
    await client.db('admin').command({ fsync: 1 });
    const { totalSize, totalFreeStorageSize } = await client.db().command({ dbStats: 1, freeStorage: 1 });
    return totalSize - totalFreeStorageSize;
  });
}

/** Stops the server first, which empties SQLite's write-ahead logs. */
async function stopAndMeasure(annal) {
  await deliveriesFinished(annal);
  await annal.stop();
  const log = diskUsed(annal, 'events.db');
  const url = annal.env.ANNAL_MONGO_URL;
  return { log, rest: url ? await mongoUsed(url) : diskUsed(annal, '') - log };
}

async function bytesOf({ count, width = 32, add }, mongoUrl) {
  const settings = { ...SETTINGS, ...mongoSettings(mongoUrl) };
  const empty = await startAnnal(settings);
  const wasm = await readFile(await guestFile('small'));
  await empty.deploy('plain', wasm);
  await empty.deploy('recorded', wasm, { config: { record: true } });
  const before = await stopAndMeasure(empty);
  const annal = await startAnnal({ ...settings, ANNAL_DATA_DIR: empty.dataDir });
  await inParallel(count, width, (index) => add(annal, index));
  const after = await stopAndMeasure(annal);
  return { log: (after.log - before.log) / count, rest: (after.rest - before.rest) / count };
}

const rounded = (value) => Number(value.toPrecision(2)).toLocaleString('en-US');
const overRetention = (bytes) =>
  RATES.map((rate) => rounded((bytes * rate * RETENTION_SECONDS) / 1e9)).join(' / ');

export default async function main(args) {
  const flags = readFlags(args, { things: Object.keys(THINGS).join(), mongo: '' });
  const mongod = flags.mongo ? { url: flags.mongo } : await startMongod();
  const [sizes, totals] = [[], []];
  for (const thing of pick('things', flags.things, THINGS)) {
    progress(`Storing ${whole(thing.count)} × ${thing.name}`);
    const { log, rest } = await bytesOf(thing);
    const { rest: mongo } = await bytesOf(thing, mongod.url);
    sizes.push([thing.title, ...[log, rest, mongo].map(rounded)]);
    if (thing.isTraffic) totals.push([thing.title, overRetention(log + rest), overRetention(mongo)]);
  }
  await mongod.stop?.();
  printTable(['Bytes for each', 'Event log, on SQLite', 'The rest, embedded', 'The rest, on MongoDB'], sizes);
  printTable(
    [`GB after 30 days, at ${RATES.join(' / ')} a second`, 'Embedded, in all', 'MongoDB alone'],
    totals,
  );
}
