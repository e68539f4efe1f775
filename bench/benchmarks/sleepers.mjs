// Thousands of calls asleep at once, and what a neighbouring function notices of them.
import { setTimeout as sleep } from 'node:timers/promises';
import { startAnnal } from '../support/annal.mjs';
import { Answers } from '../support/answers.mjs';
import { positiveInteger, readFlags } from '../support/flags.mjs';
import { guestFile, GUESTS, sleeper } from '../support/guests.mjs';
import { resident } from '../support/measure.mjs';
import { startNeighbour } from '../support/neighbour.mjs';
import { waitFor } from '../support/processes.mjs';
import { decimal, printTable, whole } from '../support/report.mjs';

const SLEEP_MS = 15_000;
const WATCH_MS = 4000;

async function parkedIn(annal) {
  const { body } = await annal.request('GET', '/metrics');
  return Number(/^annal_calls_parked (\d+)$/m.exec(await body.text())[1]);
}

export default async function main(args) {
  const count = positiveInteger('calls', readFlags(args, { calls: 5000 }).calls);
  const annal = await startAnnal();
  const neighbour = await annal.deploy('neighbour', await guestFile('vowels'));
  await annal.deploy('sleeper', await sleeper(SLEEP_MS), { config: { timeout: 60 } });
  const rows = [];
  async function watch(title, during) {
    const stop = await startNeighbour(neighbour, GUESTS.vowels);
    await during();
    const { calls, failed, p50, p99 } = await stop();
    if (failed > 0) throw new Error(`${failed} of the neighbour's calls failed`);
    rows.push([title, whole(calls), decimal(p50), decimal(p99), whole(resident(annal.pid).now)]);
  }

  await watch('Warming up', () => sleep(WATCH_MS));
  await watch('Alone', () => sleep(WATCH_MS));
  const answers = new Answers();
  const calls = [];
  await watch('While they arrive, all at once', async () => {
    while (calls.length < count)
      calls.push(answers.of(annal.request('POST', '/functions/v1/invoke/sleeper')));
    await waitFor(
      async () => (await sleep(200), await parkedIn(annal)) === count,
      () => `The calls were never all asleep at once: ${answers}`,
      SLEEP_MS,
    );
  });
  await watch(`While ${whole(count)} sleep`, () => sleep(WATCH_MS));
  if ((await parkedIn(annal)) !== count) throw new Error('Some calls woke before the neighbour was measured');
  await watch('Until all have woken', () => Promise.all(calls));
  if (answers.counts[200] !== count) throw new Error(`The sleepers answered ${answers}`);
  await watch('Alone again', () => sleep(WATCH_MS));
  await annal.stop();
  printTable(['The neighbour', 'Calls', 'p50 ms', 'p99 ms', 'Resident MB'], rows.slice(1));
}
