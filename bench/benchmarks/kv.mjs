// Reads, list pages and durable writes of keys, at two sizes of store.
import { randomBytes, randomUUID } from 'node:crypto';
import { createRequire } from 'node:module';
import { mongoSettings, startAnnal } from '../support/annal.mjs';
import { positiveInteger, readFlags } from '../support/flags.mjs';
import { inParallel, medianTime, timed } from '../support/measure.mjs';
import { decimal, printTable, progress, whole } from '../support/report.mjs';
import { interleave, median, medians } from '../support/rounds.mjs';
import { diskUsed, withStores } from '../support/stored.mjs';

const requireBuilt = createRequire(import.meta.url);

const VALUE = randomBytes(100);
const CONNECTIONS = 32;
const WRITES = 6000;
const ROUNDS = 3;
const FILL_STEP = 10_000;

const keyOf = (index) => `user:${String(index).padStart(8, '0')}`;

async function send(annal, method, route, status, body) {
  const reply = await annal.request(method, `/kv/v1/bench${route}`, body);
  const bytes = Buffer.from(await reply.body.arrayBuffer());
  if (reply.statusCode !== status)
    throw new Error(`${method} ${route} answered ${reply.statusCode}: ${bytes}`);
  return bytes;
}

/** Writes the rows straight to the store, which is far quicker than a request for each. */
async function fill(count, settings) {
  const { KV_TABLE, recountStores } = requireBuilt('#features/kv');
  const { rowKeyOf } = requireBuilt('#features/kv/domain');
  const annal = await startAnnal(settings);
  const value = { size: VALUE.length, expires_at: null, base64: VALUE.toString('base64') };
  await withStores(annal, async ({ records }) => {
    for (let first = 0; first < count; first += FILL_STEP) {
      const row = (_, index) => ({
        key: rowKeyOf('bench', keyOf(first + index)),
        revision: randomUUID(),
        value,
      });
      const rows = Array.from({ length: Math.min(FILL_STEP, count - first) }, row);
      await records.write([{ table: KV_TABLE, rows }]);
    }
    await recountStores(records);
  });
  return { annal, count };
}

const anyKey = (count) => keyOf(Math.floor(Math.random() * count));

async function timeReads({ annal, count }) {
  const read = await medianTime(500, async () => {
    if (!VALUE.equals(await send(annal, 'GET', `/${anyKey(count)}`, 200)))
      throw new Error('A read gave another value');
  });
  const list = await medianTime(200, async () => {
    const page = await send(annal, 'GET', `?prefix=${anyKey(count).slice(0, -2)}`, 200);
    if (JSON.parse(page).keys.length !== 50) throw new Error('A page is short');
  });
  return { read, list };
}

async function rateOf(write) {
  const rates = [];
  for (let round = 0; round < ROUNDS; round++)
    rates.push(WRITES / ((await timed(() => inParallel(WRITES, CONNECTIONS, write))) / 1000));
  return `${whole(median(rates))} a second`;
}

export default async function main(args) {
  const flags = readFlags(args, { keys: 1_000_000, mongo: '' });
  const count = 1000 * Math.ceil(positiveInteger('keys', flags.keys) / 1000);
  progress(`Writing ${whole(count * 1.1)} keys`);
  const stores = [
    await fill(count / 10, mongoSettings(flags.mongo)),
    await fill(count, mongoSettings(flags.mongo)),
  ];
  const [small, large] = (await interleave(stores, 5, timeReads)).map(medians);
  printTable(
    ['Median ms', `${whole(count / 10)} keys`, `${whole(count)} keys`, 'Ratio'],
    Object.entries({ read: 'A read', list: 'A list page of 50' }).map(([name, title]) => [
      title,
      ...[small[name], large[name], large[name] / small[name]].map(decimal),
    ]),
  );
  await stores[0].annal.stop();

  const { annal } = stores[1];
  const disk = flags.mongo
    ? []
    : [['Disk for a key with a value of 100 bytes', `${whole(diskUsed(annal, 'records.db') / count)} bytes`]];
  const figures = [
    [
      'Durable writes to keys all over the larger store',
      await rateOf(() => send(annal, 'PUT', `/${anyKey(count)}`, 204, VALUE)),
    ],
    ['Durable writes of new keys', await rateOf(() => send(annal, 'PUT', `/${randomUUID()}`, 204, VALUE))],
    ['Durable additions to one counter', await rateOf(() => send(annal, 'POST', '/counter?add=1', 200))],
  ];
  const total = Number(await send(annal, 'GET', '/counter', 200));
  if (total !== ROUNDS * WRITES)
    throw new Error(`The counter is ${total} after ${ROUNDS * WRITES} additions`);
  printTable(['What', 'Figure'], [...figures, ...disk]);
  await annal.stop();
}
