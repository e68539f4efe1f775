import { prints } from '../support/guests';
import { cells, useCli } from './cli';

describe('the CLI with environments', () => {
  const cli = useCli();

  it('creates, lists and deletes them', async () => {
    expect(await cli.ok('environments', 'create', 'qa', '--description', 'Tests')).toBe('Created qa.\n');
    expect(cells(await cli.ok('environments')).slice(1)).toEqual([
      ['default', '-', '-', '-'],
      ['qa', expect.any(String), expect.any(String), 'Tests'],
    ]);
    expect(await cli.json('environments', 'delete', 'qa')).toEqual({ id: 'qa', deleted: true });
    await cli.refuses(['list', '--environment', 'qa'], 5, 'No environment has the id "qa"');
  });

  it('works in the one that the option names, or else the variable', async () => {
    const staging = await cli.api.createEnvironment('staging');
    const file = cli.file('hello.wasm', await prints('staging'));
    expect(await cli.ok('deploy', file, '--environment', 'staging')).toContain(
      `${staging.url}/functions/v1/invoke/hello`,
    );
    const variables = { ANNAL_ENVIRONMENT: 'staging', ANNAL_CHANGES_SECRET_STAGING: 'c2VjcmV0' };
    expect(await cli.run(['invoke', 'hello', '--data', ''], variables)).toMatchObject({
      stdout: 'staging',
      stderr: '',
    });
    await cli.refuses(['--environment', 'default', 'get', 'hello'], 5, 'No function', variables);
    const paused = await cli.run(['pause', 'hello', '--environment', 'staging', '--url', cli.api.url], {
      ANNAL_URL: 'not a URL',
    });
    expect(paused.stderr).toContain(`annal pause hello --hold --environment staging --url ${cli.api.url}`);
    expect(await cli.ok('open', '--print', '--environment', 'staging')).toContain(
      '/?environment=staging#token=',
    );
  });

  it('refuses a choice that would otherwise mean default, or no limit', async () => {
    await cli.refuses(['kv', 'list', '--environment', ''], 2, 'from --environment must be');
    await cli.refuses(['--environment', 'staging', 'token'], 2, 'no meaning before');
  });

  it('promotes, and asks for the secrets of a function that is new there', async () => {
    const [test, live] = [await cli.api.createEnvironment('test'), await cli.api.createEnvironment('live')];
    const trigger = { Webhook: { secret: 'test', scheme: 'stripe' } };
    await test.create(await prints('one'), {
      name: 'hook',
      trigger,
      config: { environment: { KEY: 'test' } },
    });
    const promote = ['promote', 'hook', '--from', 'test', '--to', 'live'];
    await cli.refuses(promote, 6, 'config.environment.KEY, trigger.Webhook.secret');
    expect(await cli.ok(...promote, '-e', 'KEY=live', '--webhook-secret', 'live')).toContain(
      'Promoted hook from test to live, as v1.',
    );
    expect((await live.read('hook?reveal=true')).trigger).toEqual({
      Webhook: { secret: 'live', scheme: 'stripe' },
    });
    await test.register('hook', { wasm: await prints('two') });
    expect(await cli.ok(...promote, '--verify', '--allow-unrecorded')).toContain('wasm_hash: ');
    expect(await cli.ok('history', 'hook', '--environment', 'live')).toMatch(/PROMOTED FROM[^]*test v2/);
  });
});
