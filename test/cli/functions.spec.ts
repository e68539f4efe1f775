import { readFileSync } from 'node:fs';
import path from 'node:path';
import { tokenFor } from '../support/annal';
import { uniqueName } from '../support/api';
import { prints } from '../support/guests';
import { cells, useCli, utf16 } from './cli';

describe('commands for functions', () => {
  const cli = useCli();
  const { ok, json, refuses, file } = cli;
  const revealed = (name: string) => cli.api.read(`${name}?reveal=true`);
  beforeAll(async () => void file('one.wasm', await prints('one')));

  it('names a function after its file, and says when a deploy changes nothing', async () => {
    file('My Report.v2.wasm', await prints('report'));
    expect(await ok('deploy', 'My Report.v2.wasm')).toMatch(/^Deployed my-report-v2 v1 /);
    expect(await ok('deploy', 'My Report.v2.wasm')).toBe('my-report-v2 is unchanged, at v1.\n');
  });

  it('layers --config, --env-file and the single options, from files as Windows saves them', async () => {
    const name = uniqueName();
    file(
      'config.json',
      utf16('{\n"timeout": 5, "retry": {"backoff": 3}, "environment": {"A": "json", "B": "json"}\n}\n'),
    );
    file('prod.env', utf16('# keys\nexport B="file é"\nC=file\n'));
    const options =
      '--config @config.json --env-file prod.env --env C=a=b --env FROM_SHELL --timeout 1m --memory 64MiB --io cgi --record ' +
      '--allow-host a.test,b.test --allow-host *.c.test --max-attempts 2 --max-concurrency 3 --description Reports -m first';
    const { code } = await cli.run(['deploy', 'one.wasm', '--name', name, ...options.split(' ')], {
      FROM_SHELL: 'shell',
    });
    expect(code).toBe(0);
    const { config, description } = await revealed(name);
    expect({ description, ...config }).toEqual({
      description: 'Reports',
      timeout: 60,
      max_memory: 64 * 2 ** 20,
      environment: { A: 'json', B: 'file é', C: 'a=b', FROM_SHELL: 'shell' },
      io: 'cgi',
      record: true,
      ordered: false,
      public: false,
      kv: name,
      grants: {},
      while_paused: 'drop',
      allowed_hosts: ['a.test', 'b.test', '*.c.test'],
      max_concurrency: 3,
      retry: { max_attempts: 2, backoff: 3 },
    });

    await ok('update', name, '--unset-env', 'A', '--no-record', '--no-allow-host');
    const { A, ...environment } = config.environment;
    expect((await revealed(name)).config).toEqual({
      ...config,
      environment,
      record: false,
      allowed_hosts: [],
    });
    expect(await ok('get', name)).toMatch(/^Environment +B=\*\*\*$/m);
    expect(await ok('get', name, '--reveal')).toMatch(/^Environment +B=file é$/m);
  });

  it('takes triggers in short forms, as JSON and from a file', async () => {
    const name = await cli.api.create(await prints('x'));
    const after = async (...options: string[]) => {
      await ok('update', name, '--trigger', ...options);
      return (await revealed(name)).trigger;
    };
    expect(await after('cron:0 3 1 1 *', '--timezone', 'Europe/Paris', '--missed', 'skip')).toEqual({
      Schedule: { cron: '0 3 1 1 *', timezone: 'Europe/Paris', missed: 'skip' },
    });
    expect(await after('db:public.users:insert')).toEqual({
      Database: { table: 'public.users', operation: 'Insert' },
    });
    expect(
      await after('webhook', '--webhook-secret', `@${file('secret.txt', 'shared key\r\n  \r\n')}`),
    ).toEqual({
      Webhook: { secret: 'shared key', scheme: 'hmac' },
    });
    expect(await after('webhook:stripe')).toEqual({ Webhook: { secret: 'shared key', scheme: 'stripe' } });
    expect(await after('event:user.paid')).toEqual({ Event: { type: 'user.paid' } });
    expect(await after(`@${file('trigger.json', '\ufeff{"Event": {"type": "user.a"}}')}`)).toEqual({
      Event: { type: 'user.a' },
    });
    expect(await after('{"Http": {}}')).toBe('Http');
  });

  it('pauses, archives, resumes, deletes and restores', async () => {
    const name = await cli.api.create(await prints('x'));
    expect(await ok('pause', name, '-m', 'too noisy')).toBe(`Paused ${name}, now at v2.\n`);
    await refuses(['invoke', name], 5, 'is paused');
    await ok('archive', name);
    expect(await ok('list')).not.toContain(name);
    expect(await ok('list', '--status', 'archived')).toContain(name);
    await ok('resume', name);
    expect(await ok('delete', name, '--reason', 'a & b?')).toBe(`Deleted ${name}.\n`);
    await refuses(['get', name], 5, name);
    expect(await ok('rollback', name, 'v2')).toContain('It is paused');
    expect(cells(await ok('history', name)).map((row) => [row[1], row[5]])).toEqual([
      ['CHANGE', 'REASON'],
      ['rollback to v2', 'rollback to v2'],
      ['delete', 'a & b?'],
      ['active', '-'],
      ['archived', '-'],
      ['paused', 'too noisy'],
      ['created', '-'],
    ]);
    expect(await ok('history', name, '2')).toMatch(/^Reason +too noisy$[^]*^Status +paused$/m);
    expect(cells(await ok('audit', '--kind', 'function', '-n', '1'))[1]?.slice(2, 6)).toEqual([
      'function',
      name,
      'v6',
      'rollback to v2',
    ]);
  });

  it('rolls back with the present secrets and status, and diffs the latest change by default', async () => {
    const name = await cli.api.create(await prints('x'), { config: { environment: { KEY: 'leaked' } } });
    await cli.api.patch(name, { status: 'paused', config: { timeout: 3, environment: { KEY: 'fresh' } } });
    expect(await ok('diff', name)).toContain('/config/environment/KEY  a secret changed\n');
    expect(await ok('diff', name, '--reveal')).toContain('- "leaked"\n+ "fresh"\n');
    await ok('rollback', name, '1', '--keep-secrets', '--keep-status');
    expect(await revealed(name)).toMatchObject({
      status: 'paused',
      config: { timeout: 10, environment: { KEY: 'fresh' } },
    });
    expect(await ok('diff', name)).toMatch(/^--- v2 .*\n\+\+\+ v3 .*\n\n\/config\/timeout\n- 3\n\+ 10\n$/);
  });

  it("downloads any version's binary, and replaces no file that it was not told to", async () => {
    const [first, second] = [await prints('first'), await prints('second')];
    const name = await cli.api.create(first);
    await cli.api.register(name, { wasm: second });
    await ok('download', name, '--version', '1');
    expect(readFileSync(path.join(cli.site.folder, `${name}-v1.wasm`))).toEqual(first);
    await refuses(['download', name, '--version', '1'], 2, 'already exists');
    expect((await cli.run(['download', name, '-o', '-'])).bytes).toEqual(second);
  });

  it("prints the API's reply under --json, a refusal too", async () => {
    const name = await cli.api.create(await prints('x'));
    expect(await ok('get', name, '--json')).toBe(`${(await cli.api.get(`/functions/v1/${name}`)).text}\n`);
    expect(await json('history', name)).toEqual(await cli.api.read(`${name}/history`));
    const { code, stdout } = await cli.run(['pause', name, '--if-version', '7', '--json']);
    expect([code, JSON.parse(stdout)]).toMatchObject([6, { code: 'VERSION_CONFLICT', current_version: 1 }]);
  });

  it('follows pages, or says that there are more', async () => {
    const name = await cli.api.create(await prints('x'));
    for (let version = 2; version <= 205; version++)
      await cli.api.patch(name, { description: `v${version}` });
    const some = await cli.run(['history', name]);
    expect([cells(some.stdout).length, some.stderr]).toEqual([51, expect.stringContaining('There are more')]);
    const all = await json('history', name, '--all');
    expect([all.entries.length, all.entries[204].entity_version, all.has_more]).toEqual([205, 1, false]);

    const changes = await cli.api.all('/audit/v1', 'changes');
    const first = await json('audit', '--limit', '201');
    const rest = await json('audit', '--all', '--cursor', first.next_cursor);
    expect([first.changes.length, [...first.changes, ...rest.changes]]).toEqual([201, changes]);
  });

  it.each([
    [['deploy', 'absent.wasm'], 2, 'Cannot read absent.wasm: there is no such file'],
    [['deploy', '.'], 2, 'it is a folder'],
    [['deploy', 'one.wasm', '--name', 'Bad Name'], 2, 'lower-case'],
    [['deploy', 'one.wasm', '--config', '{"timeout":'], 2, '--config: is not valid JSON'],
    [['deploy', 'one.wasm', '--config', 'config.json'], 2, '--config @config.json'],
    [['deploy', 'one.wasm', '--trigger', 'hourly'], 2, 'cron:EXPRESSION'],
    [['deploy', 'one.wasm', '--trigger', 'webhook'], 2, '--webhook-secret'],
    [['deploy', 'one.wasm', '--timezone', 'UTC'], 2, 'needs --trigger cron'],
    [['deploy', 'one.wasm', '--env', 'NOT_IN_THIS_SHELL'], 2, 'NAME=value'],
    [['deploy', 'one.wasm', '--memory', 'lots'], 2, 'such as 64MiB'],
    [['deploy', 'one.wasm', '--strict'], 2, 'needs --verify'],
    [['update', 'one', '-E', '-'], 2, 'standard input sets no variables'],
    [['update', 'one'], 2, 'nothing to change'],
    [['get', 'a/history?x'], 5, 'No function is named "a/history?x"'],
    [['get', ''], 2, 'is empty'],
    [['histroy'], 2, 'Did you mean history?'],
  ])('refuses %j with exit code %d', (args, code, cause) => refuses(args, code, cause));

  it('stores nothing when a file is not WebAssembly, or a line of a .env file cannot be read', async () => {
    await refuses(['deploy', file('notes.wasm', 'some text')], 2, 'WebAssembly');
    await refuses(
      ['deploy', 'one.wasm', '--name', 'notes', '--env-file', file('bad.env', 'A=1\n\nB 2\n')],
      2,
      'bad.env, line 3',
    );
    expect((await cli.api.get('/functions/v1/notes')).status).toBe(404);
  });

  it("shows the server's reason when it refuses a large upload part-way", async () => {
    await refuses(['deploy', file('large.wasm', Buffer.alloc(15 * 2 ** 20))], 2, 'at most 10 MiB');
    const ANNAL_TOKEN = tokenFor({ role: 'viewer' });
    await refuses(['deploy', file('large.wasm', Buffer.alloc(9 * 2 ** 20))], 4, 'functions.write', {
      ANNAL_TOKEN,
    });
  });

  it('shows help on stdout', async () => {
    expect(await ok('help', 'deploy')).toContain('--env-file');
    expect(await ok('--help')).toContain('rollback <name> [version]');
  });

  it('deploys with a token that may write but not read', async () => {
    const ANNAL_TOKEN = tokenFor({ permissions: ['functions.write'] });
    expect((await cli.run(['deploy', 'one.wasm', '--name', uniqueName()], { ANNAL_TOKEN })).code).toBe(0);
  });
});
