// What recording costs a function, and how fast its recordings replay.
import { startAnnal } from '../support/annal.mjs';
import { GUESTS, guestFile } from '../support/guests.mjs';
import { medianTime } from '../support/measure.mjs';
import { decimal, printTable, whole } from '../support/report.mjs';
import { interleave, medians } from '../support/rounds.mjs';
import { load, requireWrk } from '../support/wrk.mjs';

export default async function main() {
  requireWrk();
  const annal = await startAnnal();
  const file = await guestFile('vowels');
  const plain = await annal.deploy('plain', file);
  const recording = await annal.deploy('recording', file, { config: { record: true } });
  const measure = (target) => load(target, GUESTS.vowels, { connections: 32, seconds: 3 });
  await interleave([plain, recording], 1, measure);
  const [off, on] = (await interleave([plain, recording], 7, measure)).map(medians);

  const replayMs = await medianTime(5, async () => {
    const { same } = await annal.api('POST', '/functions/v1/recording/replay', { version: 1, last: 1000 });
    if (same !== 1000) throw new Error(`Only ${same} of 1,000 recordings replayed the same`);
  });
  printTable(
    ['What', 'Figure'],
    [
      [
        'Rate with `record` ÷ without, medians of 7 × 3 s',
        `${decimal(on.rate / off.rate)} (${whole(on.rate)} ÷ ${whole(off.rate)})`,
      ],
      ['Replaying 1,000 recordings, median of 5', `${whole(replayMs)} ms`],
    ],
  );
  await annal.stop();
}
