import { entity, guestOf } from '../e2e/internal/support';
import { bodyOf, uniqueName } from '../support/api';
import { prints } from '../support/guests';
import { useCli } from './cli';

describe('what a write says', () => {
  const cli = useCli();
  const { ok, run, json, refuses, file } = cli;
  const revealed = (name: string) => cli.api.read(`${name}?reveal=true`);
  const TOKYO = { Schedule: { cron: '0 8 1 1 *', timezone: 'Asia/Tokyo', missed: 'skip' } };
  let wasm: Buffer;
  beforeAll(async () => void file('one.wasm', (wasm = await prints('one'))));

  it("names the server and the function's URL, and says that a guest cannot use --allow-host", async () => {
    const name = uniqueName();
    const { stdout, stderr } = await run(['deploy', 'one.wasm', '--name', name, '--allow-host', 'a.test']);
    expect(stdout).toContain(`Server  ${cli.api.url}\nURL     ${cli.api.url}/functions/v1/invoke/${name}\n`);
    expect(stderr).toContain(`--allow-host has no effect: ${name} cannot make HTTP requests`);
    expect(await run(['update', name, '--allow-host', 'b.test'])).toMatchObject({
      stdout: expect.stringContaining('  config.allowed_hosts: ["a.test"] → ["b.test"]\n'),
      stderr: expect.stringMatching(/which removed a\.test\.\n.*cannot make HTTP requests/),
    });
  });

  it('prints what changed, and warns of each setting that went back to its default', async () => {
    const name = await cli.api.create(wasm, { trigger: TOKYO });
    expect(await run(['update', name, '--missed', 'all'])).toMatchObject({
      stdout: `Updated ${name}, now at v2.\n  trigger.Schedule.missed: "skip" → "all"\n`,
      stderr: '',
    });
    const { stdout, stderr } = await run(['update', name, '--trigger', 'cron:0 9 1 1 *', '--json']);
    expect(JSON.parse(stdout).trigger.Schedule.timezone).toBe('UTC');
    expect(stderr.trimEnd().split('\n').sort()).toEqual([
      'warning: trigger.Schedule.missed was reset from "all" to "latest". To keep it, add --missed all.',
      'warning: trigger.Schedule.timezone was reset from "Asia/Tokyo" to "UTC". To keep it, add --timezone Asia/Tokyo.',
    ]);
  });

  it('warns of the settings that a deleted function loses when it is deployed again', async () => {
    const config = { timeout: 3, environment: { KEY: 'hunter2' } };
    const name = await cli.api.create(wasm, { trigger: TOKYO, config });
    expect(await json('delete', name)).toEqual({ name, deleted: true });
    const { stdout, stderr } = await run(['deploy', 'one.wasm', '--name', name]);
    for (const loss of [
      'config.timeout was reset from 3 to 10',
      'KEY was removed',
      'trigger was reset from cron:',
    ])
      expect(stderr).toContain(loss);
    expect(stdout + stderr).not.toContain('hunter2');
  });

  it("takes a sender's name for a scheme, and a secret alone, and names white space in one", async () => {
    const name = uniqueName();
    expect(await ok('deploy', 'one.wasm', '--name', name, '--webhook-secret', 'a')).toContain(
      `/webhook/${name}\n`,
    );
    await cli.api.patch(name, { trigger: { Webhook: { secret: 'a', scheme: 'stripe' } } });
    const { stderr } = await run([
      'update',
      name,
      '--webhook-secret',
      'b ',
      '-e',
      'KEY=c\n',
      '--unset-env',
      'NO',
    ]);
    expect(stderr).toContain('The webhook secret ends in white space (a space)');
    expect(stderr).toContain('The secret KEY ends in white space (a line break)');
    expect(stderr).toContain(`--unset-env NO: ${name} has no such variable`);
    expect((await revealed(name)).trigger).toEqual({ Webhook: { secret: 'b ', scheme: 'stripe' } });
    await ok('update', name, '--trigger', 'webhook:github');
    expect((await revealed(name)).trigger).toEqual({ Webhook: { secret: 'b ', scheme: 'hmac' } });
    const scheduled = await cli.api.create(wasm, { trigger: TOKYO });
    await refuses(['update', scheduled, '--webhook-secret', 'a'], 2, 'needs --trigger webhook');
  });

  it('sets a store and grants, and leads from a write to its invocation', async () => {
    const { name, ask } = await guestOf(cli.api, { grants: { streams: { old: 'read' } } });
    const grants = [
      '--grant',
      'entities:a:b=write',
      '--grant',
      'streams:s-*=write',
      '--revoke',
      'streams:old',
    ];
    const config = ['--config', '{"grants":{"entities":{"c":"read"}}}'];
    await ok('update', name, '--kv', 'shared', ...grants, ...config, '--allow-invoke', 'x,y');
    expect(await ok('get', name)).toMatch(
      /^Key-value store +shared\nGrants +entities:c=read\n +entities:a:b=write\n +streams:s-\*=write\n +invoke x\n +invoke y$/m,
    );
    await refuses(['update', name, '--grant', 'entities:a'], 2, 'entities:order=write');
    const { body, invocation } = await ask('POST', '/api/entities', entity('a:b'));
    expect(await ok('entities', 'get', body.id)).toContain(`annal invocations ${name} ${invocation}`);
    expect(await ok('audit', '--actor', `function:${name}`)).toContain(invocation);
    await ok('update', name, '--no-kv', '--no-allow-invoke');
    const { kv, grants: left } = (await cli.api.read(name)).config;
    expect([kv, left.invoke]).toEqual([name, undefined]);
  });

  it('sets order, holding and a verify token, and keeps the token through other edits', async () => {
    const name = uniqueName();
    const settings = [
      '--ordered',
      '--while-paused',
      'hold',
      '--verify-token',
      `@${file('meta', 'token\r\n')}`,
    ];
    await ok('deploy', 'one.wasm', '--name', name, '--webhook-secret', 'a', ...settings);
    expect(await ok('get', name)).toMatch(/^Verify token +\*{3}$[^]*^Ordered +yes\nWhile paused +hold$/m);
    expect(
      (await run(['update', name, '--trigger', 'webhook:shopify', '--webhook-secret', 'b'])).stderr,
    ).toBe('');
    expect(await revealed(name)).toMatchObject({
      trigger: { Webhook: { secret: 'b', scheme: 'shopify', verify_token: 'token' } },
      config: { ordered: true, while_paused: 'hold' },
    });
    expect((await run(['update', name, '--no-ordered', '--verify-token', 'new '])).stderr).toContain(
      'The verify token ends in white space',
    );
    expect(await revealed(name)).toMatchObject({
      trigger: { Webhook: { secret: 'b', verify_token: 'new ' } },
      config: { ordered: false },
    });
    expect((await run(['rollback', name])).stderr).toContain('in v2: the webhook verify_token.');
  });

  it('rolls back past a pause, and names the secrets that went back', async () => {
    const secrets = (value: string) => ({
      trigger: { Webhook: { secret: value } },
      config: { environment: { KEY: value, SAME: 'same', GONE: value === 'leaked' ? value : null } },
    });
    const name = await cli.api.create(wasm, secrets('leaked'));
    await refuses(['rollback', name], 6, 'no earlier');
    await cli.api.patch(name, secrets('fresh'));
    await cli.api.patch(name, { status: 'paused' });
    const { stdout, stderr } = await run(['rollback', name]);
    expect(stdout).toContain('to v1, as the new v4.');
    expect(stderr).toMatch(
      /values in v1: (KEY, the webhook secret|the webhook secret, KEY)\. .*--keep-secrets\n/,
    );
    expect(stderr).toContain('are back, with their values in v1: GONE.');
    expect(stdout + stderr).not.toMatch(/leaked|fresh|SAME/);

    await cli.api.patch(name, secrets('fresh'));
    expect((await run(['rollback', name, '1', '--keep-secrets'])).stderr).not.toMatch(/KEY|webhook/);
    expect((await revealed(name)).config.environment.KEY).toBe('fresh');
  });

  it('brings back a deleted entity without being given a version', async () => {
    const { id } = bodyOf(await cli.api.post('/api/entities', { entity_type: 't', name: 'n', data: 1 }), 201);
    expect(await json('entities', 'delete', id)).toEqual({ id, deleted: true });
    expect(await ok('entities', 'rollback', id)).toContain('to v1, as the new v3.');
  });

  it('lets --verify through without recordings only by the flag that its advice names', async () => {
    const deploy = ['deploy', 'one.wasm', '--name', uniqueName(), '--verify', '--strict'];
    await refuses(deploy, 6, 'Add --allow-unrecorded');
    expect(await run([...deploy, '--allow-unrecorded'])).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/^Deployed \S+ v1 /),
      stderr: expect.stringContaining('this deploy is not verified'),
    });
  });

  it('keeps the spelling of numbers in the environment', async () => {
    const name = await cli.api.create(wasm);
    file(
      'numbers.json',
      '{"timeout":15.0,"environment":{"API_VERSION":3.10,"ID":12345678901234567891,"E":1e3}}',
    );
    await ok('update', name, '--config', '@numbers.json');
    expect((await revealed(name)).config).toMatchObject({
      timeout: 15,
      environment: { API_VERSION: '3.10', ID: '12345678901234567891', E: '1e3' },
    });
  });

  it.each([
    [
      '--config',
      '{\n"io":"raw",\n"timeout":"15"}',
      'in.json, line 3: config.timeout: must be a number, not text; remove the quotes',
    ],
    ['--config', '// production\n{}', 'in.json, line 1: is not valid JSON: JSON has no comments'],
    [
      '--config',
      Buffer.from('{\n"a":"é"}', 'latin1'),
      'in.json: is not UTF-8 or UTF-16 text, as line 2 shows',
    ],
    [
      '--trigger',
      '{"Schedule":{\n"cron":"@daily",\n"zone":1}}',
      'in.json, line 3: trigger.Schedule.zone: is not a known',
    ],
    ['--webhook-secret', '\r\n', 'in.json is empty'],
  ])('gives the file, line and cause for %s %j', (option, content, cause) =>
    refuses(['deploy', 'one.wasm', option, `@${file('in.json', content)}`], 2, cause),
  );

  it('does not blame a file for the option that replaced its value', () =>
    refuses(
      ['deploy', 'one.wasm', '--config', `@${file('in.json', '{"timeout":5}')}`, '--timeout', '999'],
      2,
      'error: config.timeout: must be from 1',
    ));

  it('gives the file and line of a bad change', async () => {
    const change = '{"table":"t","operation":"insert","record":{}}';
    const post = (text: string, cause: string) =>
      refuses(['changes', '-d', `@${file('rows.json', text)}`], 2, cause);
    await post(`[\n${change},\n]`, 'rows.json, line 2: is not valid JSON: remove the comma');
    await post('[\n{"table":7}\n]', 'rows.json, line 2: 0.table');
  });
});
