// The Hono example: its build, its GET beside workerd's, and many different TypeScript functions called in turn.
import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { ROOT } from '../../scripts/fingerprint.cjs';
import { startWorkerdHandler } from '../peers/servers.mjs';
import { BIN, startAnnal } from '../support/annal.mjs';
import { positiveInteger, readFlags } from '../support/flags.mjs';
import { inParallel, medianTime, resident, timed } from '../support/measure.mjs';
import { runCommand, tempFolder } from '../support/processes.mjs';
import { decimal, printTable, progress, whole } from '../support/report.mjs';
import { interleave, medians } from '../support/rounds.mjs';
import { checkReply, load, requireWrk } from '../support/wrk.mjs';

const EXAMPLE = path.join(ROOT, 'examples/todo-api/todo-api.ts');
const GET = { method: 'GET', input: '', expected: '{"name":"todo-api","todos":"/todos"}' };
const WARM_UP_SECONDS = 5;
const PASSES = 10;

async function compare(file, { rounds, seconds, connections }) {
  const annal = await startAnnal();
  const servers = [
    { ...annal, ...(await annal.deploy('todo-api', file)) },
    await startWorkerdHandler(EXAMPLE),
  ];
  for (const server of servers) {
    await checkReply(server, GET);
    await load(server, GET, { connections, seconds: WARM_UP_SECONDS });
  }
  const [own, peer] = (
    await interleave(servers, rounds, (server) => load(server, GET, { connections, seconds }))
  ).map(medians);
  await Promise.all(servers.map((server) => server.stop()));
  const figures = ({ rate, p99 }) => `${whole(rate)} a second, p99 ${decimal(p99)} ms`;
  return [
    [`Its GET on Annal, ${connections} connections`, figures(own)],
    ['The same on workerd', figures(peer)],
    ["Annal ÷ workerd's rate", decimal(own.rate / peer.rate)],
  ];
}

/** Each is the example with a name of its own, built apart. */
async function callInTurn(folder, count) {
  const { buildFunction } = createRequire(import.meta.url)('../../dist/libs/platform/toolchain');
  const annal = await startAnnal();
  const source = readFileSync(EXAMPLE, 'utf8');
  await inParallel(count, 2, async (index) => {
    const file = path.join(folder, `fn-${index}.ts`);
    writeFileSync(file, source.replace("'todo-api'", `'fn-${index}'`));
    await annal.deploy(`fn-${index}`, (await buildFunction(file)).wasm);
  });
  const call = async (index) => {
    const name = `fn-${index % count}`;
    const reply = await annal.api('GET', `/functions/v1/invoke/${name}`);
    if (reply.name !== name) throw new Error(`Wrong reply: ${JSON.stringify(reply)}`);
  };
  const firstMs = await timed(() => inParallel(count, 1, call));
  const ms = await timed(() => inParallel(PASSES * count, 32, call));
  const { peak } = resident(annal.pid);
  await annal.stop();
  return [
    [`${whole(count)} different functions: a first call, on average`, `${whole(firstMs / count)} ms`],
    [`Called in turn, ${PASSES} passes`, `${whole((PASSES * count * 1000) / ms)} a second`],
    ['Peak resident memory, deploys included', `${whole(peak)} MB`],
  ];
}

export default async function main(args) {
  const flags = Object.entries(readFlags(args, { rounds: 5, seconds: 2, connections: 32, distinct: 200 }));
  const plan = Object.fromEntries(flags.map(([flag, text]) => [flag, positiveInteger(flag, text)]));
  requireWrk();
  const folder = tempFolder();
  symlinkSync(path.join(ROOT, 'node_modules'), path.join(folder, 'node_modules'));
  cpSync(EXAMPLE, path.join(folder, 'app.ts'));
  const buildMs = await medianTime(5, () =>
    runCommand(process.execPath, [BIN, 'build', 'app.ts'], { cwd: folder }),
  );
  const rates = await compare(path.join(folder, 'app.wasm'), plan);
  progress('Building different functions');
  printTable(
    ['What', 'Figure'],
    [
      ['`annal build`, from launch to exit, median of 5', `${whole(buildMs)} ms`],
      ...rates,
      ...(await callInTurn(folder, plan.distinct)),
    ],
  );
}
