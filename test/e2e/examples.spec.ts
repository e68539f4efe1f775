import { createHmac } from 'node:crypto';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { useServer as useOutsideServer } from '../sandbox/servers';
import { describeOnPair, useServer } from '../support/annal';
import { type Answer, bodyOf, expectError } from '../support/api';
import { eventually } from '../support/eventually';
import { BUILD_LIMIT_MS, buildGuest, missingToolchain, RECIPES } from '../support/examples';
import { describeUnless } from '../support/needs';
import { appendEvents, reaches, times } from './triggers/support';

const ROOT = path.join(__dirname, '..', '..');
const README = readFileSync(path.join(ROOT, 'examples', 'README.md'), 'utf8');

/** These need no build line, and test/javascript runs them. */
const TYPESCRIPT = JSON.parse(readFileSync(path.join(ROOT, 'examples', 'tsconfig.json'), 'utf8')).include;

function shipped(example: string, name: 'config' | 'trigger' | 'sample') {
  const file = path.join(ROOT, RECIPES[example].folder, `${name}.json`);
  return existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : undefined;
}

const sample = (example: string) => JSON.stringify(shipped(example, 'sample'));

function expectOutputInReadme(answer: Answer) {
  expect(answer.status).toBe(200);
  expect(README).toContain(`\n# ${answer.text.trim()}\n`);
}

describeOnPair('the examples', () => {
  const on = useServer({ ANNAL_OUTBOUND_ALLOWED_RANGES: '127.0.0.1/32' });
  const outside = useOutsideServer();

  const logsOf = async (name: string, { headers }: Answer) =>
    (await eventually(() => on.api.read(`${name}/invocations/${headers.get('x-invocation-id')}`))).logs;

  /** `deploy` uses the example's own trigger and config; `config` replaces keys of the latter. */
  function describeExample(example: string, suite: (deploy: (config?: object) => Promise<string>) => void) {
    describeUnless(missingToolchain(example), example, () => {
      let wasm: Buffer;
      beforeAll(async () => void (wasm = await buildGuest(example)), BUILD_LIMIT_MS);
      suite((config) =>
        on.api.create(wasm, {
          trigger: shipped(example, 'trigger'),
          config: { ...shipped(example, 'config'), ...config },
        }),
      );
    });
  }

  /** Points an example at the loopback server in place of the site that its config names. */
  const reaching = (variable: string, query = '') => ({
    allowed_hosts: [outside.host],
    environment: { [variable]: `${outside.url}/${query}` },
  });

  it('are each built here by the line that their README gives', () => {
    const recipes = Object.values(RECIPES).filter(({ folder }) => folder.startsWith('examples/'));
    const folders = readdirSync(path.join(ROOT, 'examples'), { withFileTypes: true })
      .filter((entry) => entry.isDirectory() && ![...TYPESCRIPT, 'target', 'subscriber'].includes(entry.name))
      .map(({ name }) => `examples/${name}`);
    expect(new Set(recipes.map(({ folder }) => folder))).toEqual(new Set(folders));

    for (const { folder, line, output } of recipes) {
      const section = README.split('\n## ').find((text) => text.startsWith(`${path.basename(folder)}\n`));
      expect(section).toContain(`\n${line}\nannal deploy ${output}`);
    }
  });

  describeExample('hello', (deploy) => {
    it('greets, greets differently as its second version, and greets as before once rolled back', async () => {
      const name = await deploy();
      const greet = () => on.api.invoke(name, '{"name":"world"}');
      const first = await greet();
      expect(first.body).toEqual({ message: 'Hello, world!' });
      expect(await logsOf(name, first)).toMatchObject([{ message: 'greeting world' }]);

      bodyOf(await on.api.register(name, { wasm: await buildGuest('hello-v2') }));
      const second = await greet();
      expect(second.body).toEqual({ message: 'Bonjour, world!' });
      [first, second].forEach(expectOutputInReadme);

      bodyOf(await on.api.rollback(name, 1));
      expect((await greet()).body).toEqual(first.body);
    });

    it.each([
      ['no input', '', 'stranger'],
      ['a name that is not text', '{"name":7,"role":"admin"}', 'stranger'],
      ['a string that never ends', '{"name":"wor', 'stranger'],
      ['quotes and other scripts', JSON.stringify({ name: '"é\\函' }), '"é\\函'],
      ['a long request', JSON.stringify({ sort: 'name', pad: 'x'.repeat(9000), name: 'ci' }, null, 2), 'ci'],
    ])('answers JSON to %s', async (_case, input, greeted) => {
      expect((await on.api.invoke(await deploy(), input)).body).toEqual({ message: `Hello, ${greeted}!` });
    });
  });

  describeExample('redact', (deploy) => {
    it('hides the configured words and logs how many', async () => {
      const name = await deploy();
      expectOutputInReadme(await on.api.invoke(name, 'bluebird ships on Monday'));
      const answer = await on.api.invoke(name, 'nightjar → bluebird, déjà bluebird');
      expect(answer.text).toBe('[redacted] → [redacted], déjà [redacted]');
      expect(await logsOf(name, answer)).toEqual([{ level: 'info', message: 'hid 3 word(s)' }]);
    });

    it('fails, and logs the fix, when it has no words', async () => {
      const name = await deploy({ environment: {} });
      const answer = await on.api.invoke(name, 'bluebird');
      expectError(answer, 500, 'FUNCTION_ERROR');
      expect(await logsOf(name, answer)).toEqual([
        { level: 'error', message: 'set WORDS in config.environment' },
      ]);
    });
  });

  describeExample('short-links', (deploy) => {
    it('redirects a known link, and refuses other names and methods', async () => {
      const route = `/functions/v1/invoke/${await deploy()}`;
      const known = await on.api.get(`${route}/docs`);
      expect([known.status, known.headers.get('location')]).toEqual([302, 'https://example.com/docs']);
      expect(await on.api.get(`${route}/blog`)).toMatchObject({ status: 404, text: 'No such link.\n' });
      const posted = await on.api.send('POST', `${route}/docs`);
      expect([posted.status, posted.headers.get('allow')]).toEqual([405, 'GET, HEAD']);
    });
  });

  describeExample('change-notes', (deploy) => {
    it('writes a changelog line to its output and its log', async () => {
      const name = await deploy();
      const answer = await on.api.invoke(name, sample('change-notes'));
      expectOutputInReadme(answer);
      expect(await logsOf(name, answer)).toMatchObject([
        { message: '2027-01-15T09:30:00.000Z hello v3: rollback by ops-1 (rollback to v1)' },
      ]);
      expectError(await on.api.invoke(name, 'hello'), 500, 'FUNCTION_ERROR', 'not an event');
    });
  });

  describeExample('row-audit', (deploy) => {
    it('reports the changed columns that it is not told to ignore', async () => {
      const answer = await on.api.invoke(await deploy(), sample('row-audit'));
      expect(answer.body.changes).toEqual({ plan: { old: 'free', new: 'team' } });
      expectOutputInReadme(answer);
    });

    it('takes a change with no old row, and names what is wrong with other input', async () => {
      const name = await deploy();
      const insert = { ...shipped('row-audit', 'sample'), operation: 'INSERT', old: null, new: { id: 8 } };
      const answer = await on.api.invoke(name, JSON.stringify(insert));
      expect(answer.body.changes).toEqual({ id: { old: null, new: 8 } });
      expectError(await on.api.invoke(name, '{}'), 500, 'FUNCTION_ERROR', 'names no table');
    });
  });

  describeExample('order-intake', (deploy) => {
    it('stores one order for five signed copies that arrive together, and takes a refused one again', async () => {
      const name = await deploy();
      const orders = async () => bodyOf(await on.api.get('/streams/v1/orders')).entries;
      const send = (id: string, body = sample('order-intake')) =>
        on.api.invoke(name, body, { 'x-event-id': id });
      expectError(await send('evt/1', 'no JSON'), 500, 'FUNCTION_ERROR');
      const [first, second] = [await send('evt/1'), await send('evt/1')];
      expect([first.body, second.body]).toEqual([{ repeat: false }, { repeat: true }]);
      [first, second].forEach(expectOutputInReadme);

      const { secret } = shipped('order-intake', 'trigger').Webhook;
      const ids = await times(5, async (copy) => {
        const body = JSON.stringify({ copy });
        const signature = `sha256=${createHmac('sha256', secret).update(body).digest('hex')}`;
        const headers = { 'x-hub-signature-256': signature, 'x-event-id': 'evt-2' };
        const accepted = await on.api.anonymous.send('POST', `/functions/v1/webhook/${name}`, {
          body,
          headers,
        });
        return bodyOf(accepted, 202).delivery_id as string;
      });
      expect(new Set(ids).size).toBe(5);
      for (const id of ids) await reaches(on.api, id, { state: 'succeeded' });
      expect(await orders()).toMatchObject([
        { actor_id: `function:${name}`, data: { copy: expect.any(Number) } },
        { data: shipped('order-intake', 'sample') },
      ]);
    });
  });

  describeExample('order-report', (deploy) => {
    it('reports each order once', async () => {
      const name = await deploy();
      bodyOf(await on.api.invoke(name));
      const { version } = await appendEvents(on.api, 'orders', 'order_placed', { version: 99 });
      const [first, second] = [await on.api.invoke(name), await on.api.invoke(name)];
      expect([first.body, second.body]).toEqual([{ new_orders: 1 }, { new_orders: 0 }]);
      [first, second].forEach(expectOutputInReadme);
      expect(await logsOf(name, first)).toMatchObject([
        { message: expect.stringContaining('{"version":99}') },
      ]);
      expect((await on.api.get(`/kv/v1/${name}/cursor`)).text).toBe(String(version));
    });
  });

  describeExample('push-notifier', (deploy) => {
    it('posts a push to the chat service, and nothing for a ping', async () => {
      const name = await deploy(reaching('CHAT_URL'));
      expectOutputInReadme(await on.api.invoke(name, sample('push-notifier')));
      expect((await on.api.invoke(name, '{"hook_id":1}')).body).toEqual({ posted: false });
      expect(outside.seen).toMatchObject([
        {
          method: 'POST',
          headers: { 'content-type': 'application/json' },
          body: '{"text":"ci pushed 2 commit(s) to example/shop on main"}',
        },
      ]);
    });

    it('fails when the chat service does', async () => {
      const name = await deploy(reaching('CHAT_URL', '?status=503'));
      expectError(await on.api.invoke(name, sample('push-notifier')), 500, 'FUNCTION_ERROR', 'answered 503');
    });
  });

  describeExample('uptime-check', (deploy) => {
    const check = async (config: object) => on.api.invoke(await deploy(config), sample('uptime-check'));

    it('passes while the site is up, and fails when it is not', async () => {
      expectOutputInReadme(await check(reaching('CHECK_URL')));
      expectError(await check(reaching('CHECK_URL', '?status=502')), 500, 'FUNCTION_ERROR', 'answered 502');
    });

    it('cannot reach a site that is not allowed', async () => {
      expectError(await check({ ...reaching('CHECK_URL'), allowed_hosts: [] }), 500, 'HOST_FUNCTION_ERROR');
      expect(outside.seen).toEqual([]);
    });
  });
});
