// Whether memory levels off, and the rate holds, as the invocation log grows.
import { mongoSettings, startAnnal } from '../support/annal.mjs';
import { positiveInteger, readFlags } from '../support/flags.mjs';
import { GUESTS, guestFile } from '../support/guests.mjs';
import { medianTime, resident } from '../support/measure.mjs';
import { decimal, printTable, whole } from '../support/report.mjs';
import { load, requireWrk } from '../support/wrk.mjs';

export default async function main(args) {
  const flags = readFlags(args, { invocations: 1_000_000, mongo: '' });
  const wanted = positiveInteger('invocations', flags.invocations);
  requireWrk();
  const annal = await startAnnal(mongoSettings(flags.mongo));
  const target = await annal.deploy('guest', await guestFile('vowels'));
  const rows = [];
  for (let total = 0; total < wanted;) {
    const { answered, rate } = await load(target, GUESTS.vowels, { connections: 32, seconds: 5 });
    total = await annal.recorded('guest', total + answered);
    rows.push([whole(total), whole(rate), whole(resident(annal.pid).now)]);
  }
  printTable(['Recorded so far', 'Requests/s in these 5 s', 'Resident MB'], rows);

  const reads = [
    '/stats/v1?functions=guest',
    '/functions/v1/guest/invocations',
    '/functions/v1/guest/invocations?status=error',
  ];
  const times = [];
  for (const read of reads) times.push([read, decimal(await medianTime(50, () => annal.api('GET', read)))]);
  printTable(['Read, afterwards', 'Median ms'], times);
  await annal.stop();
}
