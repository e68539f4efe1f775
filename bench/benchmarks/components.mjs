// A Python, a JavaScript and a Rust component on Annal, and under `wasmtime serve` with a new instance for each call.
import { installTool, wasmtimeServe } from '../../scripts/component-tools.cjs';
import { startAnnal } from '../support/annal.mjs';
import { pick, positiveInteger, readFlags } from '../support/flags.mjs';
import { guestFile } from '../support/guests.mjs';
import { cpuMs, resident, timed } from '../support/measure.mjs';
import { freePort, startServer } from '../support/processes.mjs';
import { decimal, printTable, progress, whole } from '../support/report.mjs';
import { interleave, medians } from '../support/rounds.mjs';
import { checkReply, load, requireWrk } from '../support/wrk.mjs';

const GUESTS = {
  python: { title: 'Python' },
  javascript: { title: 'JavaScript' },
  rust: { title: 'Rust' },
};
/** The count in the reply shows that each call had a clean state. */
const HELLO = { method: 'GET', input: '', expected: 'Hello, call 1' };

async function onAnnal(file) {
  const annal = await startAnnal();
  let target;
  const loadMs = await timed(async () => (target = await annal.deploy('hello', file)));
  const server = { ...annal, ...target, url: `${target.url}/hello`, title: 'Annal', loadMs };
  return { ...server, firstMs: await timed(() => checkReply(server, HELLO)) };
}

/** It compiles before it listens, so its first call is quick and its start is not. */
async function onWasmtime(file) {
  const port = await freePort();
  const [command, ...args] = wasmtimeServe(file, port);
  const url = `http://127.0.0.1:${port}/hello`;
  let [server, firstMs] = [];
  const isReady = async () => (firstMs = await timed(() => checkReply({ url }, HELLO)));
  const readyMs = await timed(async () => (server = await startServer(command, args, {}, isReady)));
  return { ...server, url, title: '`wasmtime serve`', loadMs: readyMs - firstMs, firstMs };
}

async function compare({ name, title }, { rounds, seconds, connections, 'warm-up': warmUp }) {
  const file = await guestFile(`${name}-cases`);
  progress(title);
  const servers = [await onAnnal(file), await onWasmtime(file)];
  for (const server of servers) await load(server, HELLO, { connections, seconds: warmUp });
  const samples = await interleave(servers, rounds, async (server) => {
    const before = cpuMs(server.pid);
    const sample = await load(server, HELLO, { connections, seconds });
    return { ...sample, cpu: (cpuMs(server.pid) - before) / (sample.rate * seconds) };
  });
  const figures = samples.map(medians);
  const rows = servers.map((server, index) => [
    `${title}, ${server.title}`,
    whole(figures[index].rate),
    decimal(figures[index].p99),
    decimal(figures[index].cpu),
    decimal(figures[0].rate / figures[index].rate),
    whole(server.loadMs),
    whole(server.firstMs),
    whole(resident(server.pid).peak),
  ]);
  await Promise.all(servers.map((server) => server.stop()));
  return rows;
}

export default async function main(args) {
  const defaults = { guests: 'python,javascript,rust', rounds: 5, seconds: 2, connections: 32, 'warm-up': 5 };
  const { guests, ...numbers } = readFlags(args, defaults);
  const plan = Object.fromEntries(
    Object.entries(numbers).map(([flag, text]) => [flag, positiveInteger(flag, text)]),
  );
  requireWrk();
  await installTool('wasmtime', progress);
  const rows = [];
  for (const guest of pick('guests', guests, GUESTS)) rows.push(...(await compare(guest, plan)));
  printTable(
    [
      'Component',
      'Calls a second',
      'p99, ms',
      'CPU for a call, ms',
      "Annal's rate ÷ this",
      'Deploy or start, ms',
      'First call, ms',
      'Peak MB',
    ],
    rows,
  );
}
