import { createHmac } from 'node:crypto';
import { FormData } from 'undici';
import { fromWat, sleeper } from '../support/guests.mjs';

const listOf = (length, item) => Array.from({ length }, (_, index) => item(index));
const times = (count, work) => Promise.all(listOf(count, work));
const keyOf = (index) => `k${index.toString(36)}`;

const COUNTING = listOf(85_000, (index) => index);
/** The JSON that is slowest for its size, each just within an entity's limit. */
const AWKWARD = [
  listOf(170_000, () => ({})),
  Object.fromEntries(listOf(52_000, (index) => [keyOf(index), 0])),
  listOf(43_000, (index) => ({ [keyOf(index)]: 0 })),
  listOf(4200, () => JSON.parse('['.repeat(60) + ']'.repeat(60))),
];
const SIX_MB = listOf(500_000, (index) => ({ [keyOf(index % 40_000)]: 0 }));

async function entityWith(annal, [data, ...later]) {
  const { id } = await annal.api('POST', '/api/entities', { entity_type: 'large', name: 'e', data });
  for (const [index, next] of later.entries())
    await annal.api('PUT', `/api/entities/${id}`, { name: 'e', data: next }, { 'If-Match': `${index + 1}` });
  return `/api/entities/${id}`;
}

/** Sends one request `count` times at once, and gives the size of the largest answer. */
async function flood(annal, answers, count, method, route, body, headers) {
  const bytes = body === undefined ? undefined : Buffer.from(JSON.stringify(body));
  const send = async () => (await answers.of(annal.request(method, route, bytes, headers))).text?.length ?? 0;
  return `at most ${Math.max(...(await times(count, send))).toLocaleString('en')} bytes`;
}

const reads = (title, count, prepare) => ({
  title,
  prepare,
  run: (annal, answers, route) => flood(annal, answers, count, 'GET', route),
});

const diffs = (title, count, versions) =>
  reads(title, count, async (annal) => `${await entityWith(annal, versions)}/diff?from=1&to=2`);

const entities = (count, dataOf) => async (annal) => {
  for (let index = 0; index < count; index++) await entityWith(annal, [dataOf(index)]);
  return '/api/entities?limit=200';
};

/** A WASI command that prints its input, of up to 8 MiB. */
const echoer = () =>
  fromWat(`(module
    (import "wasi_snapshot_preview1" "fd_read" (func $read (param i32 i32 i32 i32) (result i32)))
    (import "wasi_snapshot_preview1" "fd_write" (func $write (param i32 i32 i32 i32) (result i32)))
    (memory (export "memory") 129)
    (func (export "_start")
      (i32.store (i32.const 0) (i32.const 65536))
      (i32.store (i32.const 4) (i32.const ${8 * 2 ** 20}))
      (drop (call $read (i32.const 0) (i32.const 0) (i32.const 1) (i32.const 4)))
      (drop (call $write (i32.const 1) (i32.const 0) (i32.const 1) (i32.const 8)))))`);

const deployEcho = async (annal, config = {}) => annal.deploy('echo', await echoer(), { config });

export default {
  'long-key-diff': diffs(
    'Diffs of two 250 KB entities, each a key of 50,000 characters over 100,000 items',
    5,
    [0, 1].map((item) => ({ ['k'.repeat(50_000)]: Array(100_000).fill(item) })),
  ),
  'unlike-lists': diffs('200 diffs of two unlike 500 KB lists', 200, [COUNTING, COUNTING.toReversed()]),
  'large-pages': reads(
    '200 callers ask for a page of 200 entities of 436 KB',
    200,
    entities(200, () => 'x'.repeat(436_000)),
  ),
  'awkward-pages': reads(
    'The same, of many-keyed and deeply nested entities',
    200,
    entities(8, (index) => AWKWARD[index % AWKWARD.length]),
  ),
  'large-streams': reads('200 callers read a stream of 436 KB events', 200, async (annal) => {
    const events = [{ name: 'Large', data: 'x'.repeat(436_000) }];
    for (let sent = 0; sent < 50; sent++) await annal.api('POST', '/streams/v1/large', { events });
    return '/streams/v1/large?limit=200';
  }),
  'awkward-writes': {
    title: 'Many-keyed and deeply nested entities and events, within their limit and far past it',
    async prepare(annal) {
      const trigger = { Database: { table: 'large', operation: 'INSERT' } };
      await annal.deploy('rows', await sleeper(0), { trigger });
    },
    async run(annal, answers) {
      for (const data of [...AWKWARD, listOf(1_300_000, () => ({}))]) {
        await flood(annal, answers, 4, 'POST', '/api/entities', { entity_type: 'large', name: 'e', data });
        await flood(annal, answers, 2, 'POST', '/streams/v1/large', { events: [{ name: 'Large', data }] });
      }
    },
  },
  'long-lists': {
    title: 'Appends of 5,000 events, and lists of 250,000 wrong items',
    async run(annal, answers) {
      const wrong = Array(250_000).fill(0);
      const events = Array(5000).fill({ name: 'E', data: 0 });
      await flood(annal, answers, 3, 'POST', '/streams/v1/long', { events });
      await flood(annal, answers, 5, 'POST', '/streams/v1/long', { events: wrong });
      await flood(annal, answers, 5, 'PATCH', '/functions/v1/neighbour', {
        config: { allowed_hosts: wrong },
      });
    },
  },
  'many-variables': {
    title: 'A function with 8,192 variables is changed, called, revealed and compared',
    prepare: async (annal) => annal.deploy('many', await sleeper(0)),
    async run(annal, answers) {
      for (const value of ['a', 'b']) {
        const environment = Object.fromEntries(listOf(8192, (index) => [keyOf(index), value]));
        await flood(annal, answers, 1, 'PATCH', '/functions/v1/many', { config: { environment } });
      }
      await flood(annal, answers, 5, 'POST', '/functions/v1/invoke/many', '');
      for (const route of ['?', '/history?', '/diff?from=2&to=3&'])
        await flood(annal, answers, 2, 'GET', `/functions/v1/many${route}reveal=true`);
    },
  },
  'json-replies': {
    title: '6 MB JSON replies, whose type is found by looking',
    prepare: (annal) => deployEcho(annal),
    run: (annal, answers) => flood(annal, answers, 10, 'POST', '/functions/v1/invoke/echo', SIX_MB),
  },
  'json-envelopes': {
    title: '100 calls of 4 MB with io "json"',
    prepare: (annal) => deployEcho(annal, { io: 'json' }),
    run: (annal, answers) =>
      flood(annal, answers, 100, 'POST', '/functions/v1/invoke/echo', SIX_MB.slice(0, 340_000)),
  },
  'large-changes': {
    title: 'Batches of 1,000 changes in 6 MB',
    prepare: async (annal) =>
      annal.deploy('rows', await sleeper(0), { trigger: { Database: { table: 't', operation: 'INSERT' } } }),
    run(annal, answers) {
      const changes = Array(1000).fill({ table: 't', operation: 'INSERT', new: SIX_MB.slice(0, 480) });
      return flood(annal, answers, 2, 'POST', '/functions/v1/changes', changes);
    },
  },
  'large-webhooks': {
    title: 'Signed 6 MB webhooks, whose id is in the body',
    prepare: async (annal) =>
      annal.deploy('hook', await sleeper(0), {
        trigger: { Webhook: { secret: 'secret', scheme: 'stripe' } },
      }),
    run(annal, answers) {
      const [body, time] = [{ data: SIX_MB, id: 'evt_1' }, Math.floor(Date.now() / 1000)];
      const signature = createHmac('sha256', 'secret').update(`${time}.${JSON.stringify(body)}`);
      const headers = { 'stripe-signature': `t=${time},v1=${signature.digest('hex')}` };
      return flood(annal, answers, 5, 'POST', '/functions/v1/webhook/hook', body, headers);
    },
  },
  'large-binaries': {
    title: 'A 10 MiB binary is deployed, and 200 callers download it',
    async run(annal, answers) {
      // A custom section of bytes that resemble a form's boundary.
      const section = [Buffer.from([0, 0x81, 0x80, 0xfc, 0x04, 0]), Buffer.alloc(0x9f0000, '\r\n--')];
      const form = new FormData();
      form.set('wasm', new Blob([await sleeper(0), ...section]), 'large.wasm');
      await answers.of(annal.request('PUT', '/functions/v1/large', form));
      await flood(annal, answers, 200, 'GET', '/functions/v1/large/wasm');
    },
  },
  'large-replays': {
    title: '20 replays and a refused deploy, each of 300 calls with large outputs',
    async prepare(annal) {
      await deployEcho(annal, { record: true });
      for (let sent = 0; sent < 300; sent++)
        await annal.api(
          'POST',
          '/functions/v1/invoke/echo',
          COUNTING.slice(0, sent % 100 ? 4000 : undefined),
        );
      await annal.recorded('echo', 300);
    },
    async run(annal, answers) {
      const form = new FormData();
      form.set('wasm', new Blob([await sleeper(0, 20_000)]), 'other.wasm');
      await answers.of(annal.request('PUT', '/functions/v1/echo?verify=300&strict=true', form));
      return flood(annal, answers, 20, 'POST', '/functions/v1/echo/replay', { version: 1, last: 300 });
    },
  },
};
