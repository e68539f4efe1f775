import { createServer } from 'node:http';
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { describeOnPair, useServer } from '../support/annal';
import { type Answer, bodyOf, expectError } from '../support/api';
import { eventually } from '../support/eventually';
import {
  command,
  echoes,
  environmentIn,
  fails,
  prints,
  printsEnvironment,
  sleeps,
  spins,
  write,
} from '../support/guests';
import { wat } from '../support/wat';

const MIB = 1024 * 1024;

/** An Extism plug-in that takes its input as an HTTP request and outputs the reply's body. */
const fetches = () =>
  wat(`(module
    (import "extism:host/env" "input_offset" (func $input (result i64)))
    (import "extism:host/env" "http_request" (func $request (param i64 i64) (result i64)))
    (import "extism:host/env" "length" (func $length (param i64) (result i64)))
    (import "extism:host/env" "output_set" (func $output (param i64 i64)))
    (func (export "handler") (local $reply i64)
      (local.set $reply (call $request (call $input) (i64.const 0)))
      (call $output (local.get $reply) (call $length (local.get $reply)))))`);

describeOnPair('invoking', () => {
  const on = useServer({ ANNAL_OUTBOUND_ALLOWED_RANGES: '127.0.0.1/32', HOST_ONLY: 'x' });
  const recordOf = (name: string, { headers }: Answer) =>
    eventually(() => on.api.read(`${name}/invocations/${headers.get('x-invocation-id')}`));

  it.each([
    [Buffer.from('1f8b00ff800a', 'hex'), 'application/octet-stream'],
    [Buffer.from('{ "a": 1.0 }\n'), 'application/json'],
    [Buffer.from('{ <script>é'), 'text/plain; charset=utf-8'],
    [Buffer.alloc(0), 'text/plain; charset=utf-8'],
  ])('passes the bytes %p through, typed by what they are, and keeps a record', async (bytes, type) => {
    const name = await on.api.create(await echoes());
    const answer = await on.api.as('invoker').invoke(name, bytes, { 'content-type': 'application/json' });
    expect([answer.status, answer.bytes]).toEqual([200, bytes]);
    expect(Object.fromEntries(answer.headers)).toMatchObject({
      'content-type': type,
      'content-security-policy': 'sandbox',
      'x-content-type-options': 'nosniff',
      'x-function-version': '1',
    });
    const record = await recordOf(name, answer);
    expect(record).toEqual({
      id: answer.headers.get('x-invocation-id'),
      function_id: (await on.api.read(name)).id,
      function_version: 1,
      trigger: 'http',
      status: 'success',
      duration_ms: expect.any(Number),
      memory_peak: expect.closeTo(5 * 65536, -5),
      error_message: null,
      user_id: 'invoker-1',
      timestamp: expect.stringMatching(/Z$/),
      delivery_id: null,
      logs: [],
    });
    await eventually(async () =>
      expect(await on.api.read(name)).toMatchObject({
        invocation_count: 1,
        last_invocation: record.timestamp,
      }),
    );
  });

  it('takes 6 MiB of input and refuses a byte more, sized or streamed', async () => {
    const name = await on.api.create(await echoes());
    const input = Buffer.alloc(6 * MIB, 'ab');
    expect((await on.api.invoke(name, input)).bytes.equals(input)).toBe(true);
    const over = Buffer.alloc(6 * MIB + 1);
    expectError(await on.api.invoke(name, over), 413, 'PAYLOAD_TOO_LARGE', '6 MiB');
    const streamed = await fetch(`${on.api.url}/functions/v1/invoke/${name}`, {
      method: 'POST',
      headers: { authorization: `Bearer ${on.api.token}` },
      body: new Blob([over]).stream(),
      duplex: 'half',
    } as RequestInit);
    expect(streamed.status).toBe(413);
  });

  it("gives the guest its variables and the request's headers, but no credentials", async () => {
    const name = await on.api.create(await printsEnvironment(), {
      config: { environment: { HTTP_X_MODE: 'set' } },
    });
    const headers = {
      cookie: 'a=b',
      proxy: 'p',
      'x-mode': 'sent',
      'x-real-ip': 'proxy',
      x_real_ip: 'client',
    };
    const answer = await on.api.invoke(name, '', headers);
    const variables = environmentIn(answer.text);
    expect(variables).toMatchObject({
      ANNAL_FUNCTION: name,
      ANNAL_VERSION: '1',
      ANNAL_TRIGGER: 'http',
      ANNAL_USER_ID: 'ops-1',
      ANNAL_INVOCATION_ID: answer.headers.get('x-invocation-id'),
      HTTP_X_MODE: 'set',
      HTTP_X_REAL_IP: 'proxy',
    });
    expect(
      Object.keys(variables).filter((key) => /AUTHORIZATION|COOKIE|PROXY|HOST_ONLY|SECRET|^PATH$/.test(key)),
    ).toEqual([]);
  });

  const grows = '(if (i32.lt_s (memory.grow (i32.const 1000)) (i32.const 0)) (then unreachable))';
  const floods = `(loop $more (call $write (i32.const 1) (i32.const 0) (i32.const 300000)) (br $more))`;
  it.each([
    ['an exit code', () => fails('no such user', 7), {}, 500, 'FUNCTION_ERROR', /7[^]*no such user/, 'error'],
    ['a trap', () => command('unreachable'), {}, 500, 'FUNCTION_ERROR', /unreachable/, 'error'],
    ['endless output', () => command(floods), {}, 500, 'FUNCTION_ERROR', /6291456/, 'error'],
    [
      'refused memory',
      () => command(grows),
      { max_memory: 16 * MIB },
      507,
      'MEMORY_LIMIT',
      /memory/,
      'error',
    ],
    ['an endless loop', spins, { timeout: 1 }, 504, 'TIMEOUT', /1 s/, 'timeout'],
    ['a long sleep', () => sleeps(100_000), { timeout: 1 }, 504, 'TIMEOUT', /1 s/, 'timeout'],
  ])('answers and logs %s', async (_, guest, config, status, code, cause, logged) => {
    const name = await on.api.create(await guest(), { config });
    const answer = await on.api.invoke(name);
    expectError(answer, status, code, cause);
    expect(answer.headers.get('x-function-version')).toBe('1');
    expect(await recordOf(name, answer)).toMatchObject({
      status: logged,
      error_message: answer.body.message,
    });
    expect((await on.api.read(`${name}/invocations?status=${logged}`)).invocations).toHaveLength(1);
    expect((await on.api.read(`${name}/invocations?status=success`)).invocations).toEqual([]);
  });

  it('reaches only the allowed hosts', async () => {
    let requests = 0;
    const outside = createServer((_, response) => response.end(`reply ${++requests}`)).listen(0, '127.0.0.1');
    await once(outside, 'listening');
    const host = `127.0.0.1:${(outside.address() as AddressInfo).port}`;
    const name = await on.api.create(await fetches());
    const request = JSON.stringify({ url: `http://${host}/` });
    expectError(await on.api.invoke(name, request), 500, 'HOST_FUNCTION_ERROR', 'allowed_hosts');
    await on.api.patch(name, { config: { allowed_hosts: [host] } });
    expect((await on.api.invoke(name, request)).text).toBe('reply 1');
    outside.close().closeAllConnections();
  });

  it('finishes a running call on its own version, through a deploy and a delete, while others answer', async () => {
    const name = await on.api.create(await sleeps(2000, 'old'));
    const other = await on.api.create(await prints('free'));
    const running = on.api.invoke(name);
    expect((await on.api.invoke(other)).text).toBe('free');
    await on.api.register(name, { wasm: await prints('new') });
    expect((await on.api.invoke(name)).text).toBe('new');
    await on.api.delete(`/functions/v1/${name}`);
    expectError(await on.api.invoke(name), 404, 'FUNCTION_NOT_FOUND');
    const answer = await running;
    expect([answer.text, answer.headers.get('x-function-version')]).toEqual(['old', '1']);
    expect(await recordOf(name, answer)).toMatchObject({ function_version: 1, status: 'success' });
  });

  it('turns away calls that wait longer than the time-out, and logs none of them', async () => {
    const name = await on.api.create(await sleeps(600), { config: { timeout: 1, max_concurrency: 1 } });
    const answers = await Promise.all(Array.from({ length: 8 }, () => on.api.invoke(name)));
    const refused = answers.filter(({ status }) => status === 503);
    expectError(refused[0], 503, 'OVERLOADED');
    expect(refused[0].headers.get('retry-after')).toBe('1');
    await eventually(async () => expect((await on.api.read(name)).invocation_count).toBe(8 - refused.length));
  });

  it('runs only active functions, and raw ones only by POST', async () => {
    const name = await on.api.create(await echoes());
    expectError(await on.api.get(`/functions/v1/invoke/${name}`), 405, 'METHOD_NOT_ALLOWED');
    expectError(await on.api.invoke(`${name}/more`), 404, 'NOT_FOUND', 'cgi');
    for (const status of ['paused', 'archived']) {
      await on.api.patch(name, { status });
      expectError(await on.api.invoke(name), 404, 'FUNCTION_NOT_FOUND', status);
    }
    expectError(await on.api.invoke('nobody'), 404, 'FUNCTION_NOT_FOUND', 'nobody');
  });

  it('pages invocations newest first, with logs, and sums them as statistics', async () => {
    const name = await on.api.create(await command(write(2, 8), 'one\ntwo\n'));
    const ids = [];
    for (let call = 0; call < 3; call++)
      ids.unshift((await on.api.invoke(name)).headers.get('x-invocation-id'));
    await eventually(async () => expect((await on.api.read(name)).invocation_count).toBe(3));
    const first = await on.api.read(`${name}/invocations?limit=2`);
    const second = await on.api.read(`${name}/invocations?limit=2&cursor=${first.next_cursor}`);
    expect([...first.invocations, ...second.invocations].map(({ id }) => id)).toEqual(ids);
    expect(second.next_cursor).toBeNull();
    expect((await on.api.read(`${name}/invocations/${ids[0]}`)).logs.map(({ message }) => message)).toEqual([
      'one',
      'two',
    ]);
    expectError(await on.api.get(`/functions/v1/${name}/invocations/nothing`), 404, 'INVOCATION_NOT_FOUND');

    for (const window of ['15m', '7d']) {
      const [stats] = bodyOf(await on.api.get(`/stats/v1?functions=${name}&window=${window}`)).functions;
      expect(stats).toMatchObject({
        name,
        invocations: 3,
        errors: 0,
        p95_ms: expect.any(Number),
        versions: [{ version: 1, invocations: 3 }],
      });
      expect(stats.series.reduce((sum, step) => sum + step.invocations, 0)).toBe(3);
    }
  });
});
