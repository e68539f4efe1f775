// Durable deliveries: how many finish in a second, how soon an idle worker starts one, and how soon a dead one's runs again.
import { setTimeout as sleep } from 'node:timers/promises';
import { Pool } from 'undici';
import { mongoSettings, startAnnal } from '../support/annal.mjs';
import { positiveInteger, readFlags } from '../support/flags.mjs';
import { guestFile, GUESTS, sleeper } from '../support/guests.mjs';
import { timed } from '../support/measure.mjs';
import { waitFor } from '../support/processes.mjs';
import { decimal, printTable, progress, whole } from '../support/report.mjs';
import { median } from '../support/rounds.mjs';

const NAME = 'small';
const WARM_UP = 3000;
const IDLE_MS = 100;

async function enqueue(annal, pool) {
  const { statusCode, body } = await pool.request({
    method: 'POST',
    path: `/functions/v1/invoke/${NAME}`,
    headers: { ...annal.headers, prefer: 'respond-async' },
    body: GUESTS[NAME].input,
  });
  const text = await body.text();
  if (statusCode !== 202) throw new Error(`An async call answered ${statusCode}: ${text}`);
  return JSON.parse(text).delivery_id;
}

/** A delivery may fall back from running to pending, so pending is looked at twice. */
async function isIdle(annal) {
  for (const state of ['pending', 'running', 'pending']) {
    if ((await annal.api('GET', `/deliveries/v1?state=${state}&limit=1`)).deliveries.length > 0) return false;
  }
  return true;
}

/** From the first request until the last delivery's outcome is in the log and the read model. */
async function throughput(annal, pool, count, connections) {
  const before = await annal.recorded(NAME, 0);
  const began = performance.now();
  let left = count;
  const sender = async () => {
    while (left-- > 0) await enqueue(annal, pool);
  };
  await Promise.all(Array.from({ length: connections }, sender));
  const accepted = performance.now();
  await waitFor(
    () => isIdle(annal),
    () => 'The deliveries did not finish',
    600_000,
  );
  const finished = performance.now();

  const runs = (await annal.recorded(NAME, before + count)) - before;
  const { invocations } = await annal.api('GET', `/functions/v1/${NAME}/invocations?status=error&limit=1`);
  if (runs !== count || invocations.length > 0)
    throw new Error(`${count} deliveries ran ${runs} times, or some of them failed`);
  return { accepted: (1000 * count) / (accepted - began), finished: (1000 * count) / (finished - began) };
}

/** From just before the request until the invocation's own timestamp, which is on the same clock. */
async function startDelay(annal, pool) {
  await sleep(IDLE_MS * (1 + Math.random()));
  const sent = Date.now();
  const id = await enqueue(annal, pool);
  await sleep(IDLE_MS);
  const invocationId = await waitFor(
    async () => (await annal.api('GET', `/deliveries/v1/${id}`)).invocation_ids[0],
    () => `The delivery ${id} did not run`,
  );
  const { timestamp } = await annal.api('GET', `/functions/v1/${NAME}/invocations/${invocationId}`);
  return Date.parse(timestamp) - sent;
}

/** Kills `annal` while it runs a delivery, and gives the time until another process has claimed it. */
async function takeOverDelay(annal, settings) {
  await annal.deploy('long', await sleeper(60_000), { config: { timeout: 300 } });
  const { delivery_id } = await annal.api(
    'POST',
    '/functions/v1/invoke/long',
    {},
    { prefer: 'respond-async' },
  );
  const reaches = (server, attempts) =>
    waitFor(
      async () => (await server.api('GET', `/deliveries/v1/${delivery_id}`)).attempts === attempts,
      () => `The delivery never had attempt ${attempts}`,
      60_000,
    );
  await reaches(annal, 1);
  const other = await startAnnal({ ...settings, ANNAL_DATA_DIR: annal.dataDir });
  process.kill(annal.pid, 'SIGKILL');
  const delay = await timed(() => reaches(other, 2));
  await other.stop();
  return delay;
}

export default async function main(args) {
  const defaults = { deliveries: 10_000, connections: 32, rounds: 3, samples: 100, mongo: '' };
  const { mongo: mongoUrl, ...numbers } = readFlags(args, defaults);
  const [count, connections, rounds, samples] = ['deliveries', 'connections', 'rounds', 'samples'].map(
    (flag) => positiveInteger(flag, numbers[flag]),
  );
  const settings = mongoSettings(mongoUrl);
  const annal = await startAnnal(settings);
  await annal.deploy(NAME, await guestFile(NAME));
  const pool = new Pool(annal.url, { connections });

  await throughput(annal, pool, Math.min(count, WARM_UP), connections);
  const rates = [];
  for (let round = 1; round <= rounds; round++) {
    rates.push(await throughput(annal, pool, count, connections));
    progress(`Round ${round}: ${whole(rates.at(-1).finished)} a second`);
  }
  const delays = [];
  while (delays.length < samples) delays.push(await startDelay(annal, pool));
  await pool.close();
  const takeOverMs = await takeOverDelay(annal, settings);

  printTable(
    [
      'Stores',
      'Accepted a second',
      'Finished a second',
      'Idle start, median ms',
      'Idle start, worst ms',
      'After a SIGKILL, s',
    ],
    [
      [
        mongoUrl ? 'SQLite log, MongoDB' : 'embedded',
        ...['accepted', 'finished'].map((field) => whole(median(rates.map((rate) => rate[field])))),
        decimal(median(delays)),
        whole(Math.max(...delays)),
        decimal(takeOverMs / 1000),
      ],
    ],
  );
}
