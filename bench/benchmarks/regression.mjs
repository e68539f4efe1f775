// This checkout beside an earlier commit: start-up, the CLI's launch, and calls a second.
import { BIN, startAnnal } from '../support/annal.mjs';
import { BASELINE, baselineBin } from '../support/baseline.mjs';
import { positiveInteger, readFlags } from '../support/flags.mjs';
import { GUESTS, guestFile } from '../support/guests.mjs';
import { cpuMs, mainThreadCpuMs, medianTime } from '../support/measure.mjs';
import { runCommand } from '../support/processes.mjs';
import { decimal, printTable, progress, whole } from '../support/report.mjs';
import { interleave, medians } from '../support/rounds.mjs';
import { load, requireWrk } from '../support/wrk.mjs';

const TITLES = {
  readyMs: 'From launch to /readyz, ms',
  listMs: '`annal list`, ms',
  rate: 'Calls a second, 32 connections',
  httpCpu: 'CPU for each of those on the HTTP thread, µs',
  otherCpu: 'CPU for each on other threads, µs',
  loneRate: 'Calls a second, one connection',
  loneP99: 'p99 on one connection, µs',
};

async function loadWithCpu({ pid }, target, seconds) {
  const [allBefore, httpBefore] = [cpuMs(pid), mainThreadCpuMs(pid)];
  const { rate, answered } = await load(target, GUESTS.vowels, { connections: 32, seconds });
  const [all, http] = [cpuMs(pid) - allBefore, mainThreadCpuMs(pid) - httpBefore];
  return { rate, httpCpu: (1000 * http) / answered, otherCpu: (1000 * (all - http)) / answered };
}

/** Each round has a new process, since two processes of one build can differ by more than two builds do. */
async function measure(bin, seconds) {
  const annal = await startAnnal({}, bin);
  const target = await annal.deploy('guest', await guestFile('vowels'));
  const listMs = await medianTime(5, () => runCommand(process.execPath, [bin, 'list'], { env: annal.env }));
  await load(target, GUESTS.vowels, { connections: 32, seconds: 2 });
  const busy = await loadWithCpu(annal, target, seconds);
  const lone = await load(target, GUESTS.vowels, { connections: 1, seconds });
  await annal.stop();
  progress(`${bin === BIN ? 'this checkout' : 'baseline'}: ${whole(busy.rate)}/s, ${whole(lone.rate)}/s`);
  return { readyMs: annal.readyMs, listMs, ...busy, loneRate: lone.rate, loneP99: lone.p99 * 1000 };
}

export default async function main(args) {
  const flags = readFlags(args, { baseline: BASELINE, rounds: 7, seconds: 3 });
  const rounds = positiveInteger('rounds', flags.rounds);
  const seconds = positiveInteger('seconds', flags.seconds);
  requireWrk();
  const bins = [BIN, await baselineBin(flags.baseline)];
  const [now, before] = (await interleave(bins, rounds, (bin) => measure(bin, seconds))).map(medians);
  printTable(
    [`Median of ${rounds}`, 'This checkout', flags.baseline, 'Ratio'],
    Object.entries(TITLES).map(([field, title]) => [
      title,
      whole(now[field]),
      whole(before[field]),
      decimal(now[field] / before[field]),
    ]),
  );
}
