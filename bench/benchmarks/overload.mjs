// Each load of ../overload/, on a new Annal under a memory cap, beside a neighbour that calls a small function.
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import path from 'node:path';
import { BIN, startAnnal } from '../support/annal.mjs';
import { Answers } from '../support/answers.mjs';
import { baselineBin } from '../support/baseline.mjs';
import { pick, readFlags } from '../support/flags.mjs';
import { GUESTS, guestFile } from '../support/guests.mjs';
import { resident } from '../support/measure.mjs';
import { memoryCap } from '../support/memory-cap.mjs';
import { startNeighbour } from '../support/neighbour.mjs';
import { tempFolder, waitFor } from '../support/processes.mjs';
import { printTable, progress, whole } from '../support/report.mjs';

const FOLDER = path.join(import.meta.dirname, '../overload');
const PROBE = path.join(import.meta.dirname, '../support/stall-probe.cjs');
const NEIGHBOUR_P99_MS = 250;

/**
 * Each file's default export has loads by name: `{title, settings?, prepare?(annal), run(annal, answers, prepared)}`.
 * `run` counts its replies in `answers`, throws if one is wrong, and may give a figure of its own as text.
 */
async function allLoads() {
  const files = await Promise.all(readdirSync(FOLDER).map((file) => import(path.join(FOLDER, file))));
  return Object.assign({}, ...files.map((file) => file.default));
}

async function longestStall({ pid, env }) {
  rmSync(env.STALL_FILE, { force: true });
  process.kill(pid, 'SIGUSR2');
  const read = async () => readFileSync(env.STALL_FILE, 'utf8');
  return Number(
    await waitFor(
      () => read().catch(() => ''),
      () => 'The process does not answer',
      20_000,
    ),
  );
}

async function measure(load, annal) {
  const target = await annal.deploy('neighbour', await guestFile('small'));
  const prepared = await load.prepare?.(annal);
  const stopNeighbour = await startNeighbour(target, GUESTS.small);
  await longestStall(annal);
  const answers = new Answers();
  const faults = [];
  const figure = await load.run(annal, answers, prepared).catch((error) => void faults.push(error.message));
  const { failed, p99 } = await stopNeighbour();
  const stall = await longestStall(annal).catch(() => undefined);
  if (stall === undefined) return { cells: ['died', '', '', String(answers)], faults: ['the process died'] };

  if (failed > 0) faults.push(`${failed} of the neighbour's calls failed`);
  if (p99 >= NEIGHBOUR_P99_MS) faults.push(`the neighbour's p99 was ${whole(p99)} ms`);
  if (answers.unclear) faults.push(`an answer was ${answers.unclear}`);
  const outcome = [String(answers), figure].filter(Boolean).join('; ');
  return { cells: [whole(resident(annal.pid).peak), whole(p99), whole(stall), outcome], faults };
}

export default async function main(args) {
  const loads = await allLoads();
  const flags = readFlags(args, { loads: Object.keys(loads).join(), cap: 1024, baseline: '' });
  const bin = flags.baseline ? await baselineBin(flags.baseline) : BIN;
  const rows = [];
  const faults = [];
  for (const load of pick('loads', flags.loads, loads)) {
    const cap = Number(flags.cap) > 0 ? memoryCap(Number(flags.cap) * 2 ** 20) : undefined;
    const probe = {
      NODE_OPTIONS: `--require ${JSON.stringify(PROBE)}`,
      STALL_FILE: path.join(tempFolder(), 'stall'),
    };
    const annal = await startAnnal({ ...probe, ...load.settings }, bin, cap?.launcher);
    const result = await measure(load, annal);
    await annal.stop();
    cap?.remove();
    progress(`${load.name}: ${[...result.cells, ...result.faults].join(' | ')}`);
    rows.push([load.title, ...result.cells]);
    faults.push(...result.faults.map((fault) => `${load.name}: ${fault}`));
  }
  console.log(Number(flags.cap) > 0 ? `Under a cap of ${flags.cap} MiB\n` : 'WITH NO MEMORY CAP\n');
  printTable(['Load', 'Peak MB', "Neighbour's p99 ms", 'Longest stall ms', 'Answers'], rows);
  if (faults.length > 0) throw new Error(faults.join('\n'));
}
