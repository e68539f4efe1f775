// Calls with an API key beside calls with a token, and how soon a second process refuses a revoked key.
import { setTimeout as sleep } from 'node:timers/promises';
import { startAnnal } from '../support/annal.mjs';
import { positiveInteger, readFlags } from '../support/flags.mjs';
import { guestFile, GUESTS } from '../support/guests.mjs';
import { timed } from '../support/measure.mjs';
import { decimal, printTable, whole } from '../support/report.mjs';
import { interleave, median, medians } from '../support/rounds.mjs';
import { checkReply, load, requireWrk } from '../support/wrk.mjs';

const REVOCATION_TARGET_MS = 1000;
const GIVE_UP_MS = 10_000;
const LONGEST_PAUSE_MS = 300;
const guest = GUESTS.small;

async function makeKey(annal, name) {
  const { id, key } = await annal.api('POST', '/keys/v1', { name, role: 'invoker' });
  return { id, headers: { Authorization: `Bearer ${key}` } };
}

async function compareCalls(annal, target, { rounds, seconds, connections }) {
  const { headers } = await makeKey(annal, 'calls');
  const subjects = [
    { title: 'A token', target },
    { title: 'An API key', target: { ...target, headers } },
  ];
  const measure = (subject) => load(subject.target, guest, { connections, seconds });
  for (const subject of subjects) await measure(subject);
  const samples = await interleave(subjects, rounds, measure);
  printTable(
    [`Credential, ${connections} connections`, 'Calls/s', 'p50 ms', 'p99 ms'],
    samples
      .map(medians)
      .map(({ rate, p50, p99 }, index) => [subjects[index].title, whole(rate), decimal(p50), decimal(p99)]),
  );
  const [token, key] = samples;
  const ratios = key.map(({ rate }, round) => rate / token[round].rate);
  console.log(
    `Key ÷ token, by round: ${ratios.map(decimal).join(', ')}. Median: ${decimal(median(ratios))}\n`,
  );
}

async function untilRefused({ url, headers }) {
  const deadline = performance.now() + GIVE_UP_MS;
  while (performance.now() < deadline) {
    const reply = await fetch(url, { method: 'POST', headers, body: guest.input });
    await reply.arrayBuffer();
    if (reply.status === 401) return;
    if (reply.status !== 200) throw new Error(`A call with a revoked key answered ${reply.status}`);
    await sleep(1);
  }
  throw new Error(`A revoked key still worked after ${GIVE_UP_MS} ms`);
}

async function timeRevocations(annal, count) {
  const { ANNAL_DATA_DIR, ANNAL_JWT_SECRET } = annal.env;
  const other = await startAnnal({ ANNAL_DATA_DIR, ANNAL_JWT_SECRET });
  const times = [];
  for (let run = 0; run < count; run++) {
    const { id, headers } = await makeKey(annal, `revoked-${run}`);
    const there = { url: `${other.url}/functions/v1/invoke/small`, headers };
    await checkReply(there, guest);
    // So that revocations fall anywhere between two of the other process's polls.
    await sleep(Math.random() * LONGEST_PAUSE_MS);
    await annal.api('DELETE', `/keys/v1/${id}`);
    times.push(await timed(() => untilRefused(there)));
  }
  await other.stop();
  const slowest = Math.max(...times);
  printTable(
    [`From the 204 to a second process's 401, ${count} keys`, 'ms'],
    [
      ['Median', whole(median(times))],
      ['Slowest', whole(slowest)],
    ],
  );
  console.log(
    `The slowest ${slowest <= REVOCATION_TARGET_MS ? 'meets' : 'misses'} the target of one second.`,
  );
}

export default async function main(args) {
  const flags = readFlags(args, { rounds: 7, seconds: 2, connections: 32, revocations: 40 });
  const options = Object.fromEntries(
    Object.entries(flags).map(([flag, text]) => [flag, positiveInteger(flag, text)]),
  );
  requireWrk();
  const annal = await startAnnal();
  const target = await annal.deploy('small', await guestFile('small'));
  await compareCalls(annal, target, options);
  await timeRevocations(annal, options.revocations);
  await annal.stop();
}
