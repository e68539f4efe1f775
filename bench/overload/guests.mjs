import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { fromWat, guestFile, GUESTS, sleeper } from '../support/guests.mjs';

const MIB = 2 ** 20;
const times = (count, work) => Promise.all(Array.from({ length: count }, (_, index) => work(index)));
const call = (annal, name, body) => annal.request('POST', `/functions/v1/invoke/${name}`, body);

async function succeed(annal, answers, name, body) {
  const { status, text } = await answers.of(call(annal, name, body));
  if (status !== 200) throw new Error(`${name} answered ${status}: ${text}`);
  return text;
}

/** Grows by 1 MiB at a time, and writes to all of it. */
const grower = (mib) =>
  fromWat(`(module (memory (export "memory") 1) (func (export "_start")
    (loop $more
      (memory.fill (i32.shl (memory.grow (i32.const 16)) (i32.const 16)) (i32.const 1) (i32.const ${MIB}))
      (br_if $more (i32.lt_u (memory.size) (i32.const ${16 * mib}))))))`);

const largeCalls = (title, lanes, each) => ({
  title,
  prepare: async (annal) =>
    annal.deploy('large', await grower(500), { config: { max_memory: 512 * MIB, timeout: 60 } }),
  async run(annal, answers) {
    await times(lanes, async () => {
      for (let index = 0; index < each; index++) await succeed(annal, answers, 'large');
    });
  },
});

/** A plug-in that makes the request which its input describes. */
const fetcher = () =>
  fromWat(`(module
    (import "extism:host/env" "input_offset" (func $input (result i64)))
    (import "extism:host/env" "http_request" (func $request (param i64 i64) (result i64)))
    (func (export "handler") (drop (call $request (call $input) (i64.const 0)))))`);

/** `counts` says how many calls each function has that wait on a server, while one more function is timed. */
const waitingCalls = (title, counts) => ({
  title,
  settings: { ANNAL_OUTBOUND_ALLOWED_RANGES: '127.0.0.0/8' },
  async prepare(annal) {
    const config = { allowed_hosts: ['127.0.0.1'], timeout: 60 };
    for (const index of counts.keys()) await annal.deploy(`waits-${index}`, await fetcher(), { config });
    await annal.deploy('quick', await sleeper(0));
  },
  async run(annal, answers) {
    const { promise: released, release } = gate();
    const server = createServer((_request, response) => void released.then(() => response.end()));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const input = JSON.stringify({ url: `http://127.0.0.1:${server.address().port}` });
    await succeed(annal, answers, 'quick');
    const calls = [];
    for (const [index, count] of counts.entries()) {
      calls.push(times(count, () => answers.of(call(annal, `waits-${index}`, input))));
      await sleep(count > 1 ? 2000 : 100);
    }
    await sleep(1000);
    const giveUp = setTimeout(release, 3000);
    const began = performance.now();
    await succeed(annal, answers, 'quick');
    const ms = Math.round(performance.now() - began);
    clearTimeout(giveUp);
    release();
    await Promise.all(calls);
    server.close().closeAllConnections();
    return `the other function took ${ms} ms`;
  },
});

function gate() {
  let release;
  const promise = new Promise((resolve) => (release = resolve));
  return { promise, release };
}

async function callsPerSecond(annal, answers, count) {
  let next = 0;
  const callInTurn = (total) =>
    times(4, async () => {
      while (next < total) {
        const text = await succeed(annal, answers, `go-${next++ % count}`, GUESTS['go-command'].input);
        if (text.trim() !== GUESTS['go-command'].expected) throw new Error(`A Go function answered ${text}`);
      }
    });
  await callInTurn(count);
  const began = performance.now();
  await callInTurn(count + 240);
  return 240_000 / (performance.now() - began);
}

/** `variant` gives the binary and the config of one of the 120 functions. */
const manyBinaries = (title, variant) => ({
  title,
  async prepare(annal) {
    const binary = await readFile(await guestFile('go-command'));
    for (let index = 0; index < 120; index++) await annal.deploy(`go-${index}`, ...variant(binary, index));
  },
  async run(annal, answers) {
    const few = await callsPerSecond(annal, answers, 40);
    const many = await callsPerSecond(annal, answers, 120);
    return `${(many / few).toFixed(2)} of the rate of 40 (${Math.round(many)} and ${Math.round(few)} a second)`;
  },
});

/** Changes a message of Go's runtime that these calls never print. */
function withOtherData(binary, index) {
  const copy = Buffer.from(binary);
  copy.write(String(index).padStart(3, '0'), copy.indexOf('all goroutines are asleep'));
  return copy;
}

export default {
  'large-calls-at-once': largeCalls('Calls that each use 500 MiB, three at once', 3, 1),
  'large-calls-in-turn': largeCalls('The same, one after another', 1, 4),
  'waiting-calls': waitingCalls(
    'Two functions with 16 calls that wait on a slow server, and four with one',
    [16, 16, 1, 1, 1, 1],
  ),
  'waiting-functions': waitingCalls('60 functions with one such call', Array(60).fill(1)),
  'many-binaries': manyBinaries(
    '120 Go binaries that differ in their data, called in turn',
    (binary, index) => [withOtherData(binary, index)],
  ),
  // The memory limit is compiled into a module, so the engine can share nothing between these.
  'many-modules': manyBinaries('The same, with no code in common', (binary, index) => [
    withOtherData(binary, index),
    { config: { max_memory: (128 + index) * MIB } },
  ]),
};
