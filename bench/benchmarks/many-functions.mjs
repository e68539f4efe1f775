// Many functions at once: distinct binaries called in turn, and one hot function among thousands.
import { readFile } from 'node:fs/promises';
import { startAnnal } from '../support/annal.mjs';
import { positiveInteger, readFlags } from '../support/flags.mjs';
import { GUESTS, guestFile } from '../support/guests.mjs';
import { inParallel, resident, timed } from '../support/measure.mjs';
import { decimal, printTable, progress, whole } from '../support/report.mjs';
import { interleave, medians } from '../support/rounds.mjs';
import { load, requireWrk } from '../support/wrk.mjs';

const PASSES = 10;

/** A custom section gives the same code another hash, so it is compiled and cached apart. */
function distinct(wasm, index) {
  const name = Buffer.from(`copy-${index}`);
  return Buffer.concat([wasm, Buffer.from([0, name.length + 1, name.length]), name]);
}

async function callInTurn(wasm, count) {
  const annal = await startAnnal();
  await inParallel(count, 4, (index) => annal.deploy(`fn-${index}`, distinct(wasm, index)));
  const call = async (index) => {
    const reply = await annal.api('POST', `/functions/v1/invoke/fn-${index % count}`, GUESTS.vowels.input);
    if (JSON.stringify(reply) !== GUESTS.vowels.expected)
      throw new Error(`Wrong reply: ${JSON.stringify(reply)}`);
  };
  await inParallel(count, 32, call);
  const ms = await timed(() => inParallel(PASSES * count, 32, call));
  const { peak } = resident(annal.pid);
  await annal.stop();
  return [
    [
      `${whole(count)} distinct plug-ins called in turn, ${PASSES} passes after the first`,
      `${whole((PASSES * count * 1000) / ms)} a second`,
    ],
    ['Peak resident memory meanwhile, deploys included', `${whole(peak)} MB`],
  ];
}

async function hotAmong(wasm, count) {
  const filling = await startAnnal();
  const tiny = await readFile(await guestFile('small'));
  await inParallel(count - 1, 16, (index) => filling.deploy(`fn-${index}`, tiny));
  await filling.stop();

  const crowded = await startAnnal({ ANNAL_DATA_DIR: filling.dataDir });
  const alone = await startAnnal();
  const targets = [await crowded.deploy('hot', wasm), await alone.deploy('hot', wasm)];
  const measure = (target) => load(target, GUESTS.vowels, { connections: 32, seconds: 3 });
  await interleave(targets, 1, measure);
  const [among, single] = (await interleave(targets, 5, measure)).map(medians);
  await Promise.all([crowded.stop(), alone.stop()]);
  return [
    [`From launch to /readyz with ${whole(count)} deployed`, `${whole(crowded.readyMs)} ms`],
    ["One hot function's rate among them ÷ alone, medians of 5 × 3 s", decimal(among.rate / single.rate)],
  ];
}

export default async function main(args) {
  const flags = readFlags(args, { distinct: 1000, deployed: 10_000 });
  requireWrk();
  const wasm = await readFile(await guestFile('vowels'));
  progress('Calling distinct functions in turn');
  const inTurn = await callInTurn(wasm, positiveInteger('distinct', flags.distinct));
  progress('Deploying many functions');
  printTable(
    ['What', 'Figure'],
    [...inTurn, ...(await hotAmong(wasm, positiveInteger('deployed', flags.deployed)))],
  );
}
