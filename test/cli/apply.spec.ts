import { once } from 'node:events';
import { mkdirSync } from 'node:fs';
import { createServer, request } from 'node:http';
import type { AddressInfo } from 'node:net';
import path from 'node:path';
import { tokenFor } from '../support/annal';
import type { Variables } from '../support/annal-process';
import { type Api, bodyOf, uniqueName } from '../support/api';
import { fails, prints } from '../support/guests';
import { useCli, utf16 } from './cli';

describe('annal apply', () => {
  const cli = useCli();
  let environment: string;
  let api: Api;

  beforeAll(async () => {
    cli.file('one.wasm', await prints('one'));
    cli.file('two.wasm', await prints('two'));
    cli.file('fails.wasm', await fails('broken'));
  });
  beforeEach(async () => {
    environment = uniqueName('env');
    api = await cli.api.createEnvironment(environment);
  });

  const command = (...flags: string[]) => ['apply', '--environment', environment, ...flags];
  const declare = (...functions: string[]) =>
    cli.file('annal.yaml', `functions:\n${functions.map((line) => `  ${line}\n`).join('')}`);
  const apply = (flags: string[] = [], variables?: Variables) => cli.run(command(...flags), variables);
  const versions = async () =>
    Object.fromEntries(
      (await api.all('/functions/v1?status=all', 'functions')).map(({ name, version }) => [name, version]),
    );
  const deployed = async (...names: string[]) => {
    for (const name of names) await api.create(await prints('one'), { name, config: { record: true } });
  };
  const asDeveloper = async () => ({ ANNAL_TOKEN: await tokenFor({ sub: 'dev', role: 'developer' }) });

  /** A proxy to the server, which awaits `beforeWrite` before it passes on a request that changes `name`. */
  async function pausingAt<Result>(
    name: string,
    beforeWrite: () => Promise<unknown>,
    use: (url: string) => Promise<Result>,
  ) {
    const proxy = createServer(async (incoming, outgoing) => {
      const { method, url = '', headers } = incoming;
      if (method !== 'GET' && url.includes(`/v1/${name}`) && !url.includes('dry_run')) await beforeWrite();
      if (incoming.destroyed) return;
      const passed = request(cli.api.url + url, { method, headers }, (reply) =>
        reply.pipe(outgoing.writeHead(reply.statusCode!, reply.headers)),
      );
      incoming.pipe(passed.on('error', () => outgoing.destroy()));
    });
    await once(proxy.listen(0, '127.0.0.1'), 'listening');
    return use(`http://127.0.0.1:${(proxy.address() as AddressInfo).port}`).finally(() => {
      proxy.closeAllConnections();
      proxy.close();
    });
  }

  it('creates what the file says, and changes nothing when it is applied again', async () => {
    mkdirSync(path.join(cli.site.folder, 'shop/src'), { recursive: true });
    cli.file('shop/src/checkout.ts', 'export default () => new Response(process.env.API_VERSION);');
    cli.file(
      'shop/annal.yaml',
      utf16(`functions:
  checkout:
    main: src\\checkout.ts
    config: { timeout: 5 }
    vars: { API_VERSION: 3.10 }
    secrets: [PAYMENT_KEY, MAIL_KEY]
  hook: { main: ../one.wasm, trigger: "webhook:stripe", webhook_secret_from: HOOK }
environments:
  ${environment}:
    url: ${cli.api.url}/
    functions:
      checkout: { config: { timeout: 20 } }
`),
    );
    const secrets = { PAYMENT_KEY: 'hunter-shell', MAIL_KEY: 'hunter-stale', HOOK: 'hunter-hook' };
    const first = await apply(
      ['-f', 'shop', '-m', 'Set up', '-E', cli.file('keys.env', 'MAIL_KEY=hunter-file')],
      secrets,
    );
    expect(first).toMatchObject({ code: 0, stderr: '' });
    expect(
      first.stdout
        .replace(/\b[0-9a-f]{12}\b/g, 'HASH')
        .split('\n')
        .sort(),
    ).toEqual(
      `+ checkout (new)
    + trigger: "Http"
    + main: HASH
    + config.timeout: 20
    + vars.API_VERSION: ***
    + secrets.PAYMENT_KEY: ***
    + secrets.MAIL_KEY: ***
+ hook (new)
    + trigger.Webhook.secret: ***
    + trigger.Webhook.scheme: "stripe"
    + main: HASH
Plan for ${environment} at ${cli.api.url}: 2 to create.
Created checkout v1
Created hook v1
`
        .split('\n')
        .sort(),
    );
    expect((await api.invoke('checkout')).text).toBe('3.10');
    expect((await api.read('checkout?reveal=true')).config.environment).toMatchObject({
      PAYMENT_KEY: 'hunter-shell',
      MAIL_KEY: 'hunter-file',
    });
    expect((await api.read('hook?reveal=true')).trigger.Webhook.secret).toBe('hunter-hook');
    expect((await api.read('hook/history/1')).change_reason).toBe('Set up');

    // One secret is given again, one is empty as in a CI job that may not read it, and one is not set.
    const second = await apply(['-f', 'shop/annal.yaml'], { PAYMENT_KEY: 'hunter-shell', MAIL_KEY: '' });
    expect(second).toMatchObject({
      code: 0,
      stdout: `No changes for ${environment} at ${cli.api.url}: 2 unchanged.\n`,
    });
    expect(await versions()).toEqual({ checkout: 1, hook: 1 });
  });

  it('plans like a diff, shows no secret, resets what is left out and keeps the status', async () => {
    const config = {
      timeout: 20,
      allowed_hosts: ['a.example'],
      environment: { KEY: 'hunter-old', OLD: 'hunter-gone' },
    };
    await api.create(await prints('one'), { name: 'shop', config });
    bodyOf(await api.patch('shop', { status: 'paused' }));
    declare('shop: { main: one.wasm, secrets: [KEY], config: { allowed_hosts: [a.example, b.example] } }');
    const check = await apply(['--check'], { KEY: 'hunter-new' });
    expect(check).toMatchObject({ code: 10, stderr: '' });
    expect(check.stdout.split('\n').slice(0, -2).sort()).toEqual(
      [
        '~ shop (v2)',
        '    - config.timeout: 20',
        '    + config.timeout: 10',
        '    ~ secrets.KEY: has another value',
        '    - variable OLD: ***',
        '    + config.allowed_hosts: "b.example"',
      ].sort(),
    );
    const planned = await apply(['--dry-run', '--json'], { KEY: 'hunter-new' });
    expect([planned.code, JSON.parse(planned.stdout)]).toMatchObject([
      0,
      { dry_run: true, functions: [{ name: 'shop', action: 'update', previous_version: 2 }] },
    ]);
    expect(planned.stdout).not.toContain('hunter');
    expect(await versions()).toEqual({ shop: 2 });

    expect((await apply([], { KEY: 'hunter-new' })).stdout).toContain('Updated shop v3 (it stays paused)');
    expect((await apply(['--check'])).code).toBe(0);
  });

  it('changes no function if another is bad, and names each on its line', async () => {
    await deployed('good');
    cli.file('text.wasm', 'not a binary');
    cli.file('broken.ts', 'export default {\n  fetch( {');
    declare(
      'good: { main: two.wasm }',
      'text: { main: text.wasm }',
      'broken: { main: broken.ts }',
      'absent: { main: absent.wasm }',
      'keyless: { main: one.wasm, secrets: [NOT_SET] }',
      'hook: { main: one.wasm, trigger: webhook }',
      'open: { main: one.wasm, trigger: "cron:0 9 * * *", config: { public: true } }',
      'thief: { main: one.wasm, secrets: [ANNAL_JWT_SECRET] }',
    );
    const { code, stdout, stderr } = await apply();
    expect({ code, stdout }).toEqual({ code: 2, stdout: '' });
    for (const cause of [
      'annal.yaml, line 3: functions.text.main: ',
      'annal.yaml, line 4: functions.broken.main: cannot be built',
      'annal.yaml, line 5: functions.absent.main: Cannot read absent.wasm',
      'annal.yaml, line 6: functions.keyless.secrets: NOT_SET has no value here, and none is stored',
      'annal.yaml, line 7: functions.hook.trigger: has no stored secret; add "webhook_secret_from: NAME"',
      'annal.yaml, line 8: functions.open.config.public: needs the Http trigger',
      'ANNAL_JWT_SECRET is not taken from the shell',
      'Nothing was changed.',
    ])
      expect(stderr).toContain(cause);
    expect(await versions()).toEqual({ good: 1 });
  });

  it('changes none if a replay refuses one, and notes a passed replay in the history', async () => {
    await deployed('first', 'last');
    for (const name of ['first', 'last']) await api.invoke(name);
    declare('first: { main: two.wasm }', 'fresh: { main: two.wasm }', 'last: { main: fails.wasm }');
    expect(await apply(['--verify'])).toMatchObject({
      code: 8,
      stderr: expect.stringContaining('line 4: functions.last: Of 1 recorded'),
    });
    expect(await versions()).toEqual({ first: 1, last: 1 });

    declare('first: { main: two.wasm }', 'fresh: { main: two.wasm }');
    expect(await apply(['--verify'])).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('first: Verified against 1 recording: 0 same, 1 changed.'),
    });
    expect((await api.read('first/history/2')).verified).toMatchObject({ recordings: 1, changed: 1 });
  });

  it('changes none if a right is missing', async () => {
    await deployed('first', 'stray');
    declare('first: { main: two.wasm }');
    await cli.refuses(command('--prune'), 4, 'version.delete', await asDeveloper());

    declare(
      'first: { main: two.wasm }',
      'last: { main: one.wasm, config: { grants: { entities: { order: write } } } }',
    );
    const ANNAL_TOKEN = await tokenFor({ sub: 'ci', role: 'viewer', permissions: ['functions.write'] });
    await cli.refuses(command(), 4, 'line 3: functions.last: This needs the right entities.write', {
      ANNAL_TOKEN,
    });
    expect(await versions()).toEqual({ first: 1, stray: 1 });
  });

  it('finishes when it is run again after being killed half-way', async () => {
    await deployed('first', 'stray');
    declare('first: { main: two.wasm }', 'second: { main: two.wasm }', 'third: { main: two.wasm }');
    let reach: () => void;
    const reached = new Promise<void>((resolve) => (reach = resolve));
    await pausingAt(
      'second',
      () => new Promise(() => reach()),
      async (url) => {
        const running = cli.site.spawn(command('--prune', '--url', url));
        await reached;
        await running.stop('SIGKILL');
      },
    );
    expect(await versions()).toEqual({ first: 2, stray: 1 });

    expect((await apply(['--prune'])).stdout).toContain('2 to create, 1 to delete, 1 unchanged.');
    expect(await versions()).toEqual({ first: 2, second: 1, third: 1 });
  });

  it.each([
    ['update', ['first', 'raced'], ['raced: { main: two.wasm }']],
    ['create', ['first'], ['raced: { main: two.wasm }']],
    ['delete', ['first', 'raced'], []],
  ])('does not %s a function that someone else wrote after the plan', async (_, existing, lines) => {
    await deployed(...existing);
    declare('first: { main: two.wasm }', ...lines);
    const interfere = async () => api.register('raced', { wasm: await prints('theirs') });
    const { code, stderr } = await pausingAt('raced', interfere, (url) => apply(['--prune', '--url', url]));
    expect(code).toBe(6);
    expect(stderr).toMatch(/raced was changed by someone else.*\nChanges made: 1 of 2\./);
    expect((await api.invoke('raced')).text).toBe('theirs');
  });

  it('prunes nothing for an empty or wrong file, unless it is told to', async () => {
    await deployed('one', 'two');
    bodyOf(await api.patch('two', { status: 'archived' }));
    cli.file('annal.yaml', '');
    await cli.refuses(command('--prune', '--allow-delete-all'), 2, 'the file is empty');
    declare('other: { main: one.wasm }');
    await cli.refuses(command('--prune'), 2, 'would delete 2 functions and keep none');
    expect((await apply(['--dry-run'])).stderr).toContain('left alone without --prune: one, two.');
    declare();
    await cli.refuses(command('--prune'), 2, '--allow-delete-all');
    expect(await versions()).toEqual({ one: 1, two: 2 });

    expect((await apply(['--prune', '--allow-delete-all'])).stdout).toContain('Deleted one\nDeleted two\n');
    expect(await versions()).toEqual({});
  });

  it('starts a rollout of each function that changes, once all may have one', async () => {
    await deployed('first', 'last');
    declare('first: { main: two.wasm }', 'last: { main: two.wasm, trigger: "cron:0 9 * * *" }');
    await cli.refuses(command('--canary', '10'), 2, 'line 3: functions.last');
    expect(await versions()).toEqual({ first: 1, last: 1 });

    declare('first: { main: two.wasm }', 'fresh: { main: two.wasm }');
    expect((await apply(['--canary', '10'])).stdout).toContain(
      'Updated first v2\nCreated fresh v1\nfirst:\nRolling out: v2 gets 10% of calls',
    );
    expect((await api.read('first')).rollout).toMatchObject({ version: 2, baseline_version: 1, percent: 10 });
    expect(await apply(['--canary', '10'])).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('No changes'),
    });

    declare('last: { main: two.wasm }', 'first: { main: fails.wasm }');
    await cli.refuses(command(), 6, 'line 3: functions.first: ');
    expect(await versions()).toEqual({ first: 2, fresh: 1, last: 1 });
  });

  it('waits for a rollout to end', async () => {
    await deployed('shop');
    declare('shop: { main: two.wasm }');
    const waited = await apply(['--canary', '10', '--watch', '1s', '--min-calls', '0', '--wait']);
    expect(waited).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('Finished the rollout of v2, as v3'),
    });
  });

  it("refuses another server than the environment's", async () => {
    cli.file(
      'annal.yaml',
      `functions: { shop: { main: one.wasm } }\nenvironments:\n  ${environment}:\n    url: ${cli.api.url}/other\n`,
    );
    await cli.refuses(command(), 2, `line 4: environments.${environment}.url: is ${cli.api.url}/other, but`);
    expect(await versions()).toEqual({});
  });
});
