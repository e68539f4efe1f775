// What reading one key at annal.internal costs a function: one binary, deployed twice, reading one key or none.
import { mongoSettings, startAnnal } from '../support/annal.mjs';
import { positiveInteger, readFlags } from '../support/flags.mjs';
import { guestFile } from '../support/guests.mjs';
import { decimal, printTable, whole } from '../support/report.mjs';
import { interleave, median, medians } from '../support/rounds.mjs';
import { checkReply, load, requireWrk } from '../support/wrk.mjs';

const TARGET = 0.5;
const WARM_UP_SECONDS = 3;
const expected = 'hello';

export default async function main(args) {
  const flags = readFlags(args, { rounds: 5, seconds: 2, connections: 32, mongo: '' });
  const [rounds, seconds, connections] = ['rounds', 'seconds', 'connections'].map((flag) =>
    positiveInteger(flag, flags[flag]),
  );
  requireWrk();
  const annal = await startAnnal(mongoSettings(flags.mongo));
  const file = await guestFile('reader');
  const subjects = [
    { title: 'Reads no key', target: await annal.deploy('reads-none', file), input: '-', expected },
    { title: 'Reads one key', target: await annal.deploy('reads-one', file), input: 'k', expected },
  ];
  await (await annal.request('PUT', '/kv/v1/reads-one/k', expected)).body.dump();
  for (const subject of subjects) {
    await checkReply(subject.target, subject);
    await load(subject.target, subject, { connections, seconds: WARM_UP_SECONDS });
  }

  const samples = await interleave(subjects, rounds, (subject) =>
    load(subject.target, subject, { connections, seconds }),
  );
  printTable(
    [`Function, ${connections} connections`, 'Calls/s', 'p50 ms', 'p99 ms'],
    samples
      .map(medians)
      .map(({ rate, p50, p99 }, index) => [subjects[index].title, whole(rate), decimal(p50), decimal(p99)]),
  );
  const [none, one] = samples;
  const ratios = one.map(({ rate }, round) => rate / none[round].rate);
  const ratio = median(ratios);
  console.log(`One key ÷ none, by round: ${ratios.map(decimal).join(', ')}`);
  console.log(
    `The median, ${decimal(ratio)}, ${ratio >= TARGET ? 'meets' : 'misses'} the target of ${TARGET}.`,
  );
  await annal.stop();
}
