import { setTimeout as sleep } from 'node:timers/promises';
import { startAnnal } from '../support/annal.mjs';
import { fromWat, sleeper } from '../support/guests.mjs';
import { inParallel } from '../support/measure.mjs';
import { waitFor } from '../support/processes.mjs';
import { whole } from '../support/report.mjs';
import { copyDelivery, diskUsed, measureCommand, withStores } from '../support/stored.mjs';

const VERSIONS = 10;
const RESTARTS = 8;

/** Sleeps for up to 255 ms at random, so that calls do not end in the order that they began. */
const dawdler = () =>
  fromWat(`(module
    (import "wasi_snapshot_preview1" "poll_oneoff" (func $poll (param i32 i32 i32 i32) (result i32)))
    (import "wasi_snapshot_preview1" "random_get" (func $random (param i32 i32) (result i32)))
    (memory (export "memory") 1)
    (func (export "_start")
      (drop (call $random (i32.const 0) (i32.const 1)))
      (i32.store (i32.const 144) (i32.const 1))
      (i64.store (i32.const 152) (i64.mul (i64.load8_u (i32.const 0)) (i64.const 1000000)))
      (drop (call $poll (i32.const 128) (i32.const 256) (i32.const 1) (i32.const 8)))))`);

/** Logs 60 KB. */
const chatterer = () =>
  fromWat(`(module
    (import "wasi_snapshot_preview1" "fd_write" (func $write (param i32 i32 i32 i32) (result i32)))
    (memory (export "memory") 1)
    (func (export "_start")
      (memory.fill (i32.const 16) (i32.const 120) (i32.const 60000))
      (i32.store (i32.const 0) (i32.const 16))
      (i32.store (i32.const 4) (i32.const 60000))
      (drop (call $write (i32.const 2) (i32.const 0) (i32.const 1) (i32.const 8)))))`);

const call = (annal, name) => annal.request('POST', `/functions/v1/invoke/${name}`, '');

/** Throws unless the function's count is exact, and it has at most `most` rows under this part of their key. */
async function checkRows(annal, name, calls, { table, part, most }) {
  const count = await annal.recorded(name, calls);
  if (count !== calls) throw new Error(`${calls} calls were counted as ${count}`);
  const { id } = await annal.api('GET', `/functions/v1/${name}`);
  const key = { above: `${id}:${part}:`, below: `${id}:${part};` };
  const rows = await withStores(annal, ({ records }) => records.count({ name: table }, { key }));
  if (rows === 0 || rows > most) throw new Error(`${table} has ${rows} rows, where up to ${most} are due`);
  return `rows: ${rows}`;
}

const withDeliveries = (count) => async (annal) => {
  await annal.deploy('quick', await sleeper(0));
  await copyDelivery(annal, 'quick', count);
};

export default {
  'alternating-versions': {
    title: `Calls of ${VERSIONS} versions end in any order`,
    prepare: async (annal) => annal.deploy('dawdler', await dawdler()),
    async run(annal, answers) {
      await inParallel(50 * VERSIONS, 12, async (index) => {
        if (index % 50 === 49) await annal.api('PATCH', '/functions/v1/dawdler', { description: `${index}` });
        await answers.of(call(annal, 'dawdler'));
      });
      // One minute may end during the load.
      const rows = { table: 'invocation_periods', part: 'minute', most: VERSIONS + 3 };
      return checkRows(annal, 'dawdler', 50 * VERSIONS, rows);
    },
  },
  restarts: {
    title: `A second process takes calls and restarts ${RESTARTS} times`,
    prepare: async (annal) => annal.deploy('quick', await sleeper(0)),
    async run(annal, answers) {
      for (let restart = 0; restart < RESTARTS; restart++) {
        const other = await startAnnal({ ANNAL_DATA_DIR: annal.dataDir });
        await inParallel(100, 4, (index) => answers.of(call(index % 2 ? other : annal, 'quick')));
        await other.stop();
      }
      return checkRows(annal, 'quick', 100 * RESTARTS, { table: 'invocation_counts', part: '1', most: 3 });
    },
  },
  'invocation-lists': {
    title: '50 readers list invocations with 60 KB of logs each, and chart 200 functions',
    async prepare(annal) {
      const names = Array.from({ length: 200 }, (_, index) => `chatterer-${index}`);
      const wasm = await chatterer();
      await inParallel(names.length, 8, (index) => annal.deploy(names[index], wasm));
      await inParallel(800, 8, async (index) =>
        (await call(annal, names[index < 200 ? index : 0])).body.dump(),
      );
      return [`/functions/v1/${names[0]}/invocations?limit=200`, `/stats/v1?window=6h&functions=${names}`];
    },
    run: (annal, answers, routes) =>
      inParallel(200, 50, (index) => answers.of(annal.request('GET', routes[index % 2]))),
  },
  verify: {
    title: '`annal verify` checks 50,000 deliveries',
    prepare: withDeliveries(50_000),
    run: async ({ env }) => `its own peak was ${whole((await measureCommand(env, ['verify'])).peak)} MB`,
  },
  expiry: {
    title: '20,000 deliveries expire together',
    settings: { ANNAL_DELIVERY_RETENTION: '6s' },
    prepare: withDeliveries(20_000),
    async run(annal) {
      const megabytes = () => diskUsed(annal, 'events.db') / 1e6;
      const before = megabytes();
      const hasShrunk = () => sleep(200).then(() => megabytes() < 5);
      await waitFor(hasShrunk, () => `events.db went from ${whole(before)} to ${whole(megabytes())} MB`);
      return `events.db went from ${whole(before)} to ${whole(megabytes())} MB`;
    },
  },
};
