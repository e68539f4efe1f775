import { readFileSync } from 'node:fs';
import path from 'node:path';
import { buildFunction } from '#platform/toolchain';
import { useServer } from '../support/annal';
import { type Answer, bodyOf, expectError, type Parts } from '../support/api';
import { eventually } from '../support/eventually';
import { prints } from '../support/guests';
import { wasmOf } from './functions';
import { useUpstream } from './upstream';

const FILE = path.join(__dirname, 'handlers/service.ts');
const SECRET = 'hunter2000-hunter';

const lineOf = (text: string) =>
  readFileSync(FILE, 'utf8')
    .split('\n')
    .findIndex((line) => line.includes(text)) + 1;

describe('a TypeScript function', () => {
  const on = useServer({ ANNAL_OUTBOUND_ALLOWED_RANGES: '127.0.0.1/32' });
  const upstream = useUpstream();
  let wasm: Buffer;
  let name: string;

  const create = (parts: Parts = {}) => on.api.create(wasm, parts);
  const call = (route: string, body = '', target = name) => on.api.invoke(`${target}/${route}`, body);
  const logsOf = async ({ headers }: Answer, target = name) =>
    (await eventually(() => on.api.read(`${target}/invocations/${headers.get('x-invocation-id')}`))).logs;
  const latestOf = (target: string) =>
    eventually(async () => {
      const [{ id }] = (await on.api.read(`${target}/invocations`)).invocations;
      return on.api.read(`${target}/invocations/${id}`);
    });

  beforeAll(async () => {
    ({ wasm } = await buildFunction(FILE));
    name = await create({ config: { environment: { SECRET }, allowed_hosts: ['127.0.0.1'] } });
  });

  it('takes any method and sub-path, with no setting', async () => {
    const prefix = `/functions/v1/invoke/${name}`;
    expect((await on.api.send('DELETE', `${prefix}/request/a%2Fb?q=1`)).body).toEqual([
      'DELETE',
      `${on.api.url}/request/a%2Fb?q=1`,
      prefix,
      null,
    ]);
    expect((await on.api.get(prefix)).body[1]).toBe(`${on.api.url}/`);
  });

  it('replaces a function in another language whatever its settings, and gives way to it again', async () => {
    const other = await on.api.create(await prints('plain'), { config: { entrypoint: '_start' } });
    const get = () => on.api.get(`/functions/v1/invoke/${other}`);
    expectError(await get(), 405, 'METHOD_NOT_ALLOWED');
    bodyOf(await on.api.register(other, { wasm }));
    expect((await get()).body[0]).toBe('GET');
    bodyOf(await on.api.patch(other, { config: { io: 'json' } }));
    expect((await get()).body[0]).toBe('GET');
    bodyOf(await on.api.rollback(other, 1));
    expectError(await get(), 405, 'METHOD_NOT_ALLOWED');
  });

  it('starts every call clean, with random numbers of its own', async () => {
    const randoms = new Set();
    for (let round = 0; round < 150; round++) {
      expect((await call('state')).body).toEqual([1, true]);
      for (const value of (await call('random')).body) randoms.add(value);
    }
    expect(randoms.size).toBe(300);
  });

  it('has its variables in env and process.env', async () => {
    const answer = await call('variables');
    const own = {
      ANNAL_FUNCTION: name,
      ANNAL_VERSION: '1',
      ANNAL_TRIGGER: 'http',
      ANNAL_USER_ID: expect.any(String),
    };
    expect(answer.body).toEqual([
      { SECRET, ...own, ANNAL_INVOCATION_ID: answer.headers.get('x-invocation-id') },
      SECRET,
    ]);
  });

  it('logs with levels, and with secrets masked', async () => {
    expect(await logsOf(await call('logs'))).toEqual([
      { level: 'info', message: "one is 1 { nested: [ 1n, Map (1) {'k' => 'v'} ] }" },
      { level: 'warn', message: 'key=***' },
      {
        level: 'error',
        message: expect.stringMatching(`^Error: shown\n    at logs \\(service.ts:${lineOf("'shown'")}:`),
      },
    ]);
    expectError(await call('leaks'), 500, 'FUNCTION_ERROR', 'Uncaught Error: bad ***');
  });

  it("fails with the user's own file and line", async () => {
    const frames = `at explode \\(service.ts:${lineOf('out of range')}:\\d+\\)\n +at throws \\(service.ts:${lineOf('throws:')}:`;
    expectError(
      await call('throws'),
      500,
      'FUNCTION_ERROR',
      new RegExp(`Uncaught RangeError: out of range\n +${frames}`),
    );
    expectError(
      await call('nothing'),
      500,
      'FUNCTION_ERROR',
      'fetch must return a Response, but it returned undefined',
    );
    expectError(await call('parses', '{'), 500, 'FUNCTION_ERROR', `(service.ts:${lineOf('parses:')}:`);
    expectError(await call('doubles'), 500, 'FUNCTION_ERROR', 'string too long');
    expectError(await call('stuck'), 500, 'FUNCTION_ERROR', 'can never finish');
  });

  it('keeps to its limits', async () => {
    const limited = await create({ config: { timeout: 1, max_memory: 16 * 2 ** 20 } });
    expectError(await call('hoards', '', limited), 507, 'MEMORY_LIMIT');
    expectError(await call('spins', '', limited), 504, 'TIMEOUT');
    expect((await call('state', '', limited)).body).toEqual([1, true]);
  });

  it('can catch the refusal of a host that it may not reach', async () => {
    const { body } = await call('fetches', `${upstream.url}/echo`, await create());
    expect([body, upstream.requests]).toEqual([['TypeError', expect.stringContaining('allowed_hosts')], []]);
  });

  it('finishes waitUntil work, and logs what was left floating', async () => {
    const answer = await call('background', upstream.url);
    expect([answer.status, await logsOf(answer)]).toEqual([
      200,
      [
        { level: 'error', message: expect.stringContaining('Uncaught Error: floating') },
        { level: 'info', message: 'finished' },
        { level: 'warn', message: expect.stringContaining('1 of its requests unanswered') },
      ],
    ]);
  });

  it('keeps data in env.KV', async () => {
    const expiring = { name: '..', expiration: expect.any(Number) };
    expect(bodyOf(await call('kv', '', await create()))).toEqual({
      values: ['{"a":1}', { a: 1 }, [0, 255], null],
      pages: [
        { keys: [expiring], list_complete: false, cursor: expect.any(String) },
        { keys: [{ name: 'a/b é?' }], list_complete: true },
      ],
      refusal: 'NOT_A_COUNTER',
      updated: ['{"a":1}!', [expiring]],
    });
  });

  it('loses no increment or update among calls that race', async () => {
    const racer = await create({ config: { timeout: 50 } });
    for (const answer of await Promise.all(Array.from({ length: 20 }, () => call('counts', '', racer))))
      bodyOf(answer);
    expect([
      (await on.api.get(`/kv/v1/${racer}/sum`)).text,
      (await on.api.get(`/kv/v1/${racer}/text`)).text,
    ]).toEqual(['40', 'x'.repeat(20)]);
  });

  it('gets a tick in scheduled', async () => {
    const job = await create({ trigger: { Schedule: { cron: '0 0 1 1 *' } } });
    const [{ message }] = await logsOf(await on.api.send('POST', `/functions/v1/${job}/tick`), job);
    expect(JSON.parse(message)).toEqual({ cron: '0 0 1 1 *', scheduledTime: expect.any(Number) });
  });

  it('gets a change in database, with a 64-bit id whole, and fails the attempt if background work does', async () => {
    const watcher = await create({
      trigger: { Database: { table: 'rows', operation: 'INSERT' } },
      config: { retry: { max_attempts: 1 } },
    });
    const body =
      '{"table":"rows","operation":"INSERT","new":{"id":9007199254740993,"price":1.5,"fails":true}}';
    bodyOf(
      await on.api.send('POST', '/functions/v1/changes', {
        body,
        headers: { 'content-type': 'application/json' },
      }),
      202,
    );
    const { logs, error_message } = await latestOf(watcher);
    expect(JSON.parse(logs[0].message)).toEqual([
      'rows',
      'INSERT',
      { id: '9007199254740993', price: 1.5, fails: true },
    ]);
    expect(error_message).toContain('in the background');
  });

  it('gets an event in event, or else in fetch as a POST', async () => {
    const trigger = { Event: { type: 'user.Shipped' } };
    const own = await on.api.create(
      await wasmOf('export default { event: ({ type, data }) => console.log(type, data.id) };'),
      { trigger },
    );
    const plain = await on.api.create(
      await wasmOf(
        "export default async (request) => console.log(request.method, request.headers.get('content-type'), (await request.json()).data.id);",
      ),
      { trigger },
    );
    bodyOf(
      await on.api.post('/streams/v1/orders-1', { events: [{ name: 'Shipped', data: { id: 7 } }] }),
      201,
    );
    expect([await latestOf(own), await latestOf(plain)]).toMatchObject([
      { status: 'success', logs: [{ message: 'user.Shipped 7' }] },
      { status: 'success', logs: [{ message: 'POST application/json 7' }] },
    ]);
  });
});
