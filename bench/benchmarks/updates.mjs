// Acknowledged updates a second: 32 clients, each patching a function of its own.
import { mongoSettings, startAnnal } from '../support/annal.mjs';
import { positiveInteger, readFlags } from '../support/flags.mjs';
import { guestFile } from '../support/guests.mjs';
import { inParallel, timed } from '../support/measure.mjs';
import { printTable, whole } from '../support/report.mjs';
import { median } from '../support/rounds.mjs';

const FUNCTIONS = 32;
const UPDATES_EACH = 150;

export default async function main(args) {
  const flags = readFlags(args, { rounds: 5, mongo: '' });
  const rounds = positiveInteger('rounds', flags.rounds);
  const annal = await startAnnal(mongoSettings(flags.mongo));
  const file = await guestFile('small');
  const config = { environment: { API_KEY: 'sealed again by every update' } };
  await inParallel(FUNCTIONS, 4, (index) => annal.deploy(`fn-${index}`, file, { config }));

  const rates = [];
  for (let round = 0; round < rounds; round++) {
    const update = async (index) => {
      for (let step = 0; step < UPDATES_EACH; step++)
        await annal.api('PATCH', `/functions/v1/fn-${index}`, { description: `${round}.${step}` });
    };
    rates.push(
      (FUNCTIONS * UPDATES_EACH * 1000) / (await timed(() => inParallel(FUNCTIONS, FUNCTIONS, update))),
    );
  }
  const { functions } = await annal.api('GET', '/functions/v1');
  if (functions.some(({ version }) => version !== 1 + rounds * UPDATES_EACH))
    throw new Error('An update was lost');
  printTable(
    ['What', 'Figure'],
    [[`Updates a second over ${FUNCTIONS} functions, median of ${rounds} rounds`, whole(median(rates))]],
  );
  await annal.stop();
}
