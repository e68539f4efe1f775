import { type ChildProcess, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { missingTool, wasmtimeServe } from '../../scripts/component-tools.cjs';
import { guestFile } from '../../scripts/guests.cjs';
import { useUpstream } from '../javascript/upstream';
import { useServer } from '../support/annal';
import { type Answer, Api, bodyOf, expectError } from '../support/api';
import { eventually } from '../support/eventually';
import { BUILD_LIMIT_MS, buildGuest, missingToolchain } from '../support/examples';
import { describeUnless } from '../support/needs';

const SECRET = 'a-secret-of-some-length';
const on = useServer({ ANNAL_OUTBOUND_ALLOWED_RANGES: '127.0.0.1/32' });
const upstream = useUpstream();

/** Deploys a toolchain's cases once, for the tests of `suite`. */
function describeCases(toolchain: string, suite: (name: string, call: Call) => void) {
  describeUnless(missingToolchain(`${toolchain}-cases`), toolchain, () => {
    beforeAll(async () => {
      const config = { allowed_hosts: ['127.0.0.1'], environment: { API_KEY: SECRET, lower: 'as given' } };
      await on.api.create(await buildGuest(`${toolchain}-cases`), { name: toolchain, config });
    }, BUILD_LIMIT_MS);
    suite(toolchain, (route, body) => on.api.invoke(toolchain + route, body));
  });
}

type Call = (route: string, body?: string) => Promise<Answer>;

async function logsOf(name: string, { headers }: Answer) {
  const { logs } = await eventually(() =>
    on.api.read(`${name}/invocations/${headers.get('x-invocation-id')}`),
  );
  return logs.map(({ message }: { message: string }) => message).join('\n');
}

function answersAsWasmtimeDoes(name: string, more: [string, string, string?][] = []) {
  describeUnless(missingTool('wasmtime'), 'beside wasmtime serve', () => {
    let server: ChildProcess;
    afterAll(() => void server?.kill('SIGKILL'));

    async function start() {
      const [command, ...args] = wasmtimeServe(await guestFile(`${name}-cases`), 0);
      // Compiling without optimisation takes about half as long.
      server = spawn(command, args.toSpliced(1, 0, '-O', 'opt-level=0,regalloc-algorithm=single-pass'));
      let said = '';
      server.stdout!.resume();
      server.stderr!.on('data', (chunk) => (said += chunk));
      while (!/http:\/\/[\d.:]+\//.test(said)) {
        await Promise.race([once(server.stderr!, 'data'), once(server, 'close')]);
        if (server.exitCode !== null) throw new Error(said);
      }
      return new Api(/http:\/\/[\d.:]+/.exec(said)![0]);
    }

    it('gives the same replies', async () => {
      const peer = await start();
      const requests: [string, string, (string | Buffer)?][] = [
        ['GET', '/hello'],
        ['PUT', '/echo/a%20b?c=%2F&d', randomBytes(300_000)],
        ['DELETE', '/echo'],
        ['POST', '/fetch', `${upstream.url}/after?ms=20 ${upstream.url}/missing ${upstream.url}/echo`],
        ['POST', '/sleep', '5'],
        ...more,
      ];
      const shown = ({ status, headers, bytes }: Answer) => ({
        status,
        headers: ['content-type', 'x-seen', 'x-test'].map((header) => headers.get(header)),
        body: bytes.toString('latin1'),
      });
      for (const [method, route, body] of requests) {
        const options = { body, headers: { 'x-test': 'one, two' } };
        const expected = shown(await peer.send(method, route, options));
        expect(expected.status).toBeLessThan(300);
        expect(shown(await on.api.send(method, `/functions/v1/invoke/${name}${route}`, options))).toEqual(
          expected,
        );
      }
    }, 180_000);
  });
}

function keepsThePromises(name: string, call: Call) {
  it('starts each call from a clean state', async () => {
    for (let turn = 0; turn < 5; turn++) expect((await call('/hello')).text).toBe('Hello, call 1');
  });

  it('sees the method, sub-path, query, headers and body, and sets its own', async () => {
    const options = { body: randomBytes(2_000_000), headers: { 'x-test': 'seen' } };
    const { status, headers, bytes } = await on.api.send(
      'PATCH',
      `/functions/v1/invoke/${name}/echo/a?b`,
      options,
    );
    expect([status, headers.get('x-seen'), headers.get('x-test')]).toEqual([201, 'PATCH /echo/a?b', 'seen']);
    expect(bytes.equals(options.body)).toBe(true);
  });

  it('has its requests under way together, and sends each once with its body', async () => {
    const urls = [1, 2, 3, 4].map((id) => `/barrier?${id}`);
    const answer = await call('/fetch', urls.map((url) => upstream.url + url).join(' '));
    expect(answer.text).toBe(urls.map((url) => `200 ${url}`).join(', '));
    expect(upstream.requests.toSorted((a, b) => a.url.localeCompare(b.url))).toMatchObject(
      urls.map((url) => ({ url, body: 'ping', headers: { 'x-test': 'sent' } })),
    );
  });

  it('obeys allowed_hosts, and logs the cause', async () => {
    const answer = await call('/fetch', `${upstream.url.replace('127.0.0.1', 'localhost')}/echo`);
    expect([answer.text, upstream.requests]).toEqual(['failed', []]);
    expect(await logsOf(name, answer)).toContain('is not in config.allowed_hosts');
  });

  it('logs stdout and stderr, with secrets masked', async () => {
    expect(await logsOf(name, await call('/log', SECRET))).toMatch(/out \*\*\*\n.*err \*\*\*$/);
  });

  it('fails a call that breaks or is refused memory, and serves the next', async () => {
    expect((await call('/no-such-case')).status).toBe(500);
    expect([500, 507]).toContain((await call('/grow', '200000000')).status);
    expect((await call('/grow', '20000000')).text).toBe('20000000');
  });
}

function hasSpinsStoreAndVariables(call: Call) {
  it("has Spin's key-value store", async () => {
    expect((await call('/kv', 'default')).text).toBe("[b'one', None, True, False, ['a/b ü']]");
    expect((await call('/kv', 'other')).text).toBe('Error_NoSuchStore');
  });

  it("reads Spin's variables by the name as given or in upper case, and from the configuration alone", async () => {
    const values = [];
    for (const name of ['api_key', 'lower', 'annal_function'])
      values.push((await call('/variable', name)).text);
    expect(values).toEqual([SECRET, 'as given', 'Error_Undefined']);
  });

  it('fails by name when it calls what Annal does not have', async () => {
    expectError(await call('/redis'), 500, 'HOST_FUNCTION_ERROR', /redis.*connection\.open/);
  });
}

describeCases('rust', (name, call) => {
  keepsThePromises(name, call);
  answersAsWasmtimeDoes(name, [['POST', '/header-rules']]);

  it('is told of a refusal by its error code, and follows redirects itself', async () => {
    expect((await call('/why', 'http://denied.test/')).text).toContain('HttpRequestDenied');
    expect((await call('/why', `${upstream.url}/redirect`)).text).toBe('Ok("302 ")');
  });

  it('is held to the limits on output, handles and memory', async () => {
    expectError(await call('/flood', '7000000'), 500, 'FUNCTION_ERROR', 'limit of 6291456 bytes');
    expectError(await call('/leak'), 500, 'FUNCTION_ERROR', 'over 65536 handles');
    expectError(await call('/grow', '200000000'), 507, 'MEMORY_LIMIT');
  });
});

for (const toolchain of ['python', 'javascript']) {
  describeCases(toolchain, (name, call) => {
    keepsThePromises(name, call);
    answersAsWasmtimeDoes(name);
  });
}

// wasmtime cannot link Spin's imports.
describeCases('spin-p2', (name, call) => {
  keepsThePromises(name, call);
  hasSpinsStoreAndVariables(call);

  it('has wasi:keyvalue, on the store that the API shows', async () => {
    expect((await call('/wasi-kv')).text).toMatch(
      /^\[42, \[\('x', b'42'\), \('z', None\)\], b'2', b'3', b'4', \[.*'y'\]\]$/,
    );
    expect((await on.api.get(`/kv/v1/${name}/y`)).text).toBe('4');
  });

  it('has wasi:config', async () => {
    expect((await call('/config', 'api_key')).text).toBe(
      `['${SECRET}', [('API_KEY', '${SECRET}'), ('lower', 'as given')]]`,
    );
  });
});

describeCases('spin-p3', (name, call) => {
  keepsThePromises(name, call);
  hasSpinsStoreAndVariables(call);
});

describeUnless(missingToolchain('guest-book') ?? missingToolchain('word-count'), 'the examples', () => {
  it(
    'guest-book keeps a message',
    async () => {
      const config = { environment: { TITLE: 'Visitors' } };
      const url = `/functions/v1/invoke/${await on.api.create(await buildGuest('guest-book'), { config })}`;
      expect(bodyOf(await on.api.get(url))).toEqual({ title: 'Visitors' });
      bodyOf(await on.api.get(`${url}/ada`), 404);
      bodyOf(await on.api.send('PUT', `${url}/ada`, { body: 'Lovely' }));
      expect(bodyOf(await on.api.get(`${url}/ada`))).toEqual({ name: 'ada', message: 'Lovely' });
    },
    BUILD_LIMIT_MS,
  );

  it(
    'word-count answers a caller, and takes a delivery',
    async () => {
      const trigger = { Event: { type: 'user.written' } };
      const name = await on.api.create(await buildGuest('word-count'), { trigger });
      expect(bodyOf(await on.api.invoke(name, 'one two three'))).toEqual({ words: 3 });
      bodyOf(await on.api.invoke(name, Buffer.of(0xff)), 400);
      await on.api.post('/streams/v1/texts', { events: [{ name: 'written', data: 'a b' }] });
      await eventually(async () =>
        expect((await on.api.read(`${name}/invocations`)).invocations).toContainEqual(
          expect.objectContaining({ trigger: 'event', status: 'success' }),
        ),
      );
    },
    BUILD_LIMIT_MS,
  );
});
