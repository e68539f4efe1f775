import { Api, bodyOf, expectError, uniqueName } from '../support/api';
import { makeKey } from '../support/api-keys';
import { eventually } from '../support/eventually';
import { echoes, environmentIn, printsEnvironment } from '../support/guests';
import { cells, useCli } from './cli';

describe('API keys', () => {
  const cli = useCli();

  it('are made, used, listed and revoked from the command line', async () => {
    const key = (await cli.ok('keys', 'create', 'CI / main', '--role', 'viewer', '--expires', '90d')).trim();
    expect((await cli.run(['whoami'], { ANNAL_TOKEN: key })).stdout).toMatch(/Subject +key:CI \/ main\n/);
    const time = expect.stringMatching(/^20.*Z$/);
    expect(cells(await cli.ok('keys'))[1]).toEqual([
      'CI / main',
      'viewer',
      expect.any(String),
      time,
      time,
      time,
    ]);
    await cli.refuses(['keys', 'create', 'vague'], 2, '--role');
    await cli.refuses(['keys', 'revoke', key], 2, 'the key itself');
    await cli.ok('keys', 'revoke', 'CI / main');
    await cli.refuses(['list'], 4, 'revoked', { ANNAL_TOKEN: key });
    expect((await cli.api.get('/metrics')).text).toMatch(
      /^annal_api_key_refusals_total\{cause="revoked"\} [1-9]/m,
    );
  });

  it('can be limited to invoking some functions', async () => {
    const { api } = cli;
    const wasm = await echoes();
    const [own, foreign] = [await api.create(wasm), await api.create(wasm)];
    const made = await cli.json('keys', 'create', 'shop', '--role', 'admin', '--function', own);
    const shop = new Api(api.url, made.key);
    expect((await shop.invoke(own, 'hi')).text).toBe('hi');
    bodyOf(await shop.invoke(own, '', { prefer: 'respond-async' }), 202);
    for (const name of [foreign, 'missing']) expectError(await shop.invoke(name), 403, 'FORBIDDEN', own);

    const { paths } = bodyOf(await api.get('/openapi.json'));
    const allowed: string[] = [];
    for (const [path, methods] of Object.entries<Record<string, { security?: [] }>>(paths)) {
      for (const [method, { security }] of Object.entries(methods)) {
        if (security) continue;
        const { status } = await shop.send(
          method.toUpperCase(),
          path.replace('{environment}', 'default').replace(/\{\w+\}/g, foreign),
        );
        if (status !== 403) allowed.push(path);
      }
    }
    expect(allowed).toEqual(['/whoami/v1']);
  });

  it("never reach a public function, where another function's key counts for nothing", async () => {
    const name = await cli.api.create(await printsEnvironment('content-type: text/plain\n\n'), {
      config: { public: true, io: 'cgi' },
    });
    const { api, key, id } = await makeKey(cli.api, { functions: ['another'] });
    const seen = async () => {
      const { status, text } = await api.invoke(name, '', { prefer: 'respond-async' });
      return [status, environmentIn(text).REQUEST_METHOD, text.includes(key)];
    };
    expect(await seen()).toEqual([200, 'POST', false]);
    bodyOf(await cli.api.delete(`/keys/v1/${id}`), 204);
    expect(await seen()).toEqual([200, 'POST', false]);
  });

  it('stop working when they expire, and their feeds end', async () => {
    const { api, key } = await makeKey(cli.api, { expires_at: new Date(Date.now() + 1500).toISOString() });
    const headers = { authorization: `Bearer ${key}`, accept: 'text/event-stream' };
    expect(await (await fetch(`${api.url}/events/v1`, { headers })).text()).toContain(': open');
    await eventually(async () => expectError(await api.get('/whoami/v1'), 401, 'UNAUTHORIZED', 'expired'));
    expect((await cli.api.get('/metrics')).text).toContain('annal_api_keys{state="expired"} 1');
  });

  it('are managed by admins, each within their environments, and made by no key', async () => {
    const limited = cli.api.as('admin', { environments: ['staging'] });
    const wide = await makeKey(cli.api, { role: 'admin' });
    const own = [];
    for (const name of ['b', 'a']) own.unshift(await makeKey(limited, { name, environments: ['staging'] }));
    const first = bodyOf(await limited.get('/keys/v1?limit=1'));
    const second = bodyOf(await limited.get(`/keys/v1?limit=1&cursor=${first.next_cursor}`));
    expect([first.keys[0].id, second.keys[0].id, second.next_cursor]).toEqual([own[0].id, own[1].id, null]);
    expect(bodyOf(await own[0].api.get('/whoami/v1')).environments).toEqual(['staging']);
    expectError(await limited.delete(`/keys/v1/${wide.id}`), 404, 'KEY_NOT_FOUND');
    expectError(await cli.api.as('developer').get('/keys/v1'), 403, 'FORBIDDEN', 'keys.manage');
    expectError(
      await wide.api.post('/keys/v1', { name: 'child', role: 'viewer' }),
      403,
      'FORBIDDEN',
      'cannot make',
    );
  });

  it.each([
    ['name', ''],
    ['name', 'two\nlines'],
    ['name', `annal_${'0'.repeat(64)}`],
    ['role', 'owner'],
    ['permissions', ['everything']],
    ['environments', []],
    ['environments', 'staging'],
    ['functions', ['shop-*']],
    ['expires_at', 'tomorrow'],
    ['expires_at', '2001-01-01T00:00:00Z'],
  ])('refuse a %s of %j', async (field, value) => {
    const answer = await cli.api.post('/keys/v1', { name: uniqueName(), role: 'viewer', [field]: value });
    expectError(answer, 400, 'VALIDATION_ERROR', field);
  });
});
