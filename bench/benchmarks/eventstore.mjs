// What Annal's own process spends on EventStoreDB, beside the last release. The server is the tests' stand-in,
// with gzip off, so only Annal's CPU means anything here: rates say nothing of a real server.
import { fork } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { BIN, startAnnal } from '../support/annal.mjs';
import { BASELINE, baselineBin } from '../support/baseline.mjs';
import { positiveInteger, readFlags } from '../support/flags.mjs';
import { guestFile, GUESTS } from '../support/guests.mjs';
import { cpuMs, inParallel } from '../support/measure.mjs';
import { waitFor } from '../support/processes.mjs';
import { decimal, printTable, progress, whole } from '../support/report.mjs';
import { interleave, medians } from '../support/rounds.mjs';

const NAME = 'small';
const CALLERS = 32;
const FOREIGN_RATE = 5000;
const REQUEST_PAUSE_MS = 200;

async function startStandIn() {
  const child = fork(path.join(import.meta.dirname, '../support/stand-in-process.cjs'));
  const [{ url }] = await once(child, 'message');
  /** Gives how many events the server holds. */
  async function setForeignRate(foreignRate) {
    child.send({ foreignRate });
    return (await once(child, 'message'))[0].events;
  }
  return { url, setForeignRate, stop: () => child.disconnect() };
}

async function startSubject(name, bin) {
  const standIn = await startStandIn();
  const annal = await startAnnal({ ANNAL_EVENTSTORE_URL: standIn.url, ANNAL_SECRET_KEY: randomUUID() }, bin);
  await annal.deploy(NAME, await guestFile(NAME));
  return { name, standIn, annal, delivered: 0 };
}

async function statusOf(annal, ...request) {
  const { statusCode, body } = await annal.request(...request);
  await body.dump();
  return statusCode;
}

/** From the first request until every delivery has run once and has its outcome. */
async function deliver(subject, count) {
  const { annal } = subject;
  const before = cpuMs(annal.pid);
  await inParallel(count, CALLERS, async () => {
    const route = `/functions/v1/invoke/${NAME}`;
    const status = await statusOf(annal, 'POST', route, GUESTS[NAME].input, { prefer: 'respond-async' });
    if (status !== 202) throw new Error(`${subject.name} answered an async call with ${status}`);
  });
  const isDone = async (state) => {
    await sleep(100);
    const listed = await annal.api('GET', `/deliveries/v1?state=${state}&limit=1`).catch(() => undefined);
    return listed?.deliveries.length === 0;
  };
  await waitFor(
    async () => (await isDone('pending')) && (await isDone('running')),
    () => `The deliveries of ${subject.name} did not finish`,
  );
  const spent = cpuMs(annal.pid) - before;
  subject.delivered += count;
  const runs = await annal.recorded(NAME, subject.delivered);
  if (runs !== subject.delivered) throw new Error(`${subject.delivered} deliveries ran ${runs} times`);
  return { msEach: spent / count };
}

/** Lists and posted changes take turns. Both need a read that is current. */
async function serveRequests({ annal, standIn }, foreignRate, seconds) {
  const change = JSON.stringify({ table: 'users', operation: 'INSERT', new: {} });
  const requests = [
    ['GET', '/functions/v1'],
    ['POST', '/functions/v1/changes', change, { 'content-type': 'application/json' }],
  ];
  const eventsBefore = await standIn.setForeignRate(foreignRate);
  const [before, began] = [cpuMs(annal.pid), performance.now()];
  const answers = [];
  while (performance.now() - began < seconds * 1000) {
    answers.push(statusOf(annal, ...requests[answers.length % requests.length]));
    await sleep(REQUEST_PAUSE_MS);
  }
  const events = (await standIn.setForeignRate(0)) - eventsBefore;
  const elapsed = performance.now() - began;
  const percent = (100 * (cpuMs(annal.pid) - before)) / elapsed;
  const refused = (await Promise.all(answers)).filter((status) => status >= 300).length;
  return { percent, rate: (1000 * events) / elapsed, refusals: `${refused} of ${answers.length}` };
}

export default async function main(args) {
  const flags = readFlags(args, { deliveries: 2000, rounds: 3, seconds: 8, baseline: BASELINE });
  const [count, rounds, seconds] = ['deliveries', 'rounds', 'seconds'].map((flag) =>
    positiveInteger(flag, flags[flag]),
  );
  const subjects = [
    await startSubject(flags.baseline, await baselineBin(flags.baseline)),
    await startSubject('this commit', BIN),
  ];

  for (const subject of subjects) await deliver(subject, count);
  const samples = await interleave(subjects, rounds, async (subject, round) => {
    const sample = await deliver(subject, count);
    progress(`Round ${round}, ${subject.name}: ${decimal(sample.msEach)} ms of CPU for a delivery`);
    return sample;
  });
  const costs = samples.map((each) => medians(each).msEach);
  printTable(
    ['Annal', 'CPU for a delivery, ms', `Ratio to ${flags.baseline}`],
    subjects.map(({ name }, index) => [name, decimal(costs[index]), decimal(costs[index] / costs[0])]),
  );

  const rows = [];
  for (const subject of subjects) {
    const quiet = await serveRequests(subject, 0, seconds);
    const { rate, percent, refusals } = await serveRequests(subject, FOREIGN_RATE, seconds);
    rows.push([subject.name, whole(rate), decimal(percent), decimal(quiet.percent), refusals]);
    await subject.annal.stop();
    subject.standIn.stop();
  }
  printTable(['Annal', 'Foreign events a second', '% of a core', '% with none', 'Requests refused'], rows);
}
