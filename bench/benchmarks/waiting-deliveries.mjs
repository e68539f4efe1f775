// Deliveries that each wait for a slow server, on one worker.
import { mongoSettings, startAnnal } from '../support/annal.mjs';
import { positiveInteger, readFlags } from '../support/flags.mjs';
import { guestFile } from '../support/guests.mjs';
import { inParallel, resident, timed } from '../support/measure.mjs';
import { waitFor } from '../support/processes.mjs';
import { decimal, printTable, whole } from '../support/report.mjs';
import { startUpstream } from '../support/upstream.mjs';

const SENDERS = 32;

async function hasAny(annal, states) {
  for (const state of states)
    if ((await annal.api('GET', `/deliveries/v1?state=${state}&limit=1`)).deliveries.length > 0) return true;
  return false;
}

export default async function main(args) {
  const { mongo, ...numbers } = readFlags(args, { deliveries: 2000, delay: 100, rounds: 3, mongo: '' });
  const [count, delay, rounds] = ['deliveries', 'delay', 'rounds'].map((flag) =>
    positiveInteger(flag, numbers[flag]),
  );
  const upstream = await startUpstream(delay);
  const annal = await startAnnal({ ...mongoSettings(mongo), ANNAL_OUTBOUND_ALLOWED_RANGES: '127.0.0.1/32' });
  const config = { allowed_hosts: ['127.0.0.1'], timeout: 300, retry: { max_attempts: 1 } };
  await annal.deploy('relay', await guestFile('relay'), { config });
  const enqueue = () =>
    annal.api('POST', '/functions/v1/invoke/relay', { url: upstream.url }, { prefer: 'respond-async' });

  const rows = [];
  for (let round = 1; round <= rounds; round++) {
    // From the first request until the last outcome is in the read model.
    const ms = await timed(async () => {
      await inParallel(count, SENDERS, enqueue);
      await waitFor(
        async () => !(await hasAny(annal, ['pending', 'running', 'pending'])),
        () => 'The deliveries did not finish',
        600_000,
      );
    });
    const runs = await annal.recorded('relay', round * count);
    if (runs !== round * count || (await hasAny(annal, ['dead'])))
      throw new Error(`${round * count} deliveries ran ${runs} times, or some of them failed`);
    rows.push([round === 1 ? '1, cold' : String(round), decimal(ms / 1000), whole(resident(annal.pid).peak)]);
  }
  await Promise.all([annal.stop(), upstream.stop()]);
  console.log(`${whole(count)} deliveries that each wait ${delay} ms\n`);
  printTable(['Round', 'Seconds', 'Peak MB'], rows);
}
