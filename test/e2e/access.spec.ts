import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { describeOnPair, tokenFor, useServer } from '../support/annal';
import { Api, bodyOf, expectError, uniqueName } from '../support/api';
import { echoes } from '../support/guests';

describeOnPair('access and conventions', () => {
  const on = useServer();

  const unsigned = `${Buffer.from('{"alg":"none"}').toString('base64url')}.${tokenFor({ role: 'admin' }).split('.')[1]}.`;
  it.each([
    ['none', undefined, 'Bearer'],
    ['junk', 'junk', 'not valid'],
    ['another key', tokenFor({ role: 'admin' }, 'x'.repeat(32)), 'signature'],
    ['no signature', unsigned, 'not valid'],
    ['expired', tokenFor({ role: 'admin', exp: 1 }), 'expired'],
    ['no exp', tokenFor({ role: 'admin', exp: undefined }), 'exp'],
    ['no sub', tokenFor({ role: 'admin', sub: '' }), 'sub'],
    ['no role', tokenFor({}), 'role'],
    ['one environment, not in a list', tokenFor({ role: 'admin', environments: 'staging' }), 'environments'],
    ['null for environments', tokenFor({ role: 'admin', environments: null }), 'environments'],
  ])('refuses a token: %s', async (_, token, cause) => {
    const api = new Api(on.api.url, token);
    for (const answer of [await api.get('/functions/v1'), await api.invoke('any')]) {
      expectError(answer, 401, 'UNAUTHORIZED', cause);
      expect(answer.headers.get('www-authenticate')).toBe('Bearer');
    }
  });

  it('gives each role its rights, and names the one that is missing', async () => {
    const wasm = await echoes();
    const actions: Record<string, (api: Api, name: string) => ReturnType<Api['get']>> = {
      'functions.invoke': (api, name) => api.invoke(name),
      read: (api, name) => api.get(`/functions/v1/${name}/history`),
      'functions.write': (api) => api.deploy({ name: uniqueName(), wasm }),
      'version.rollback': (api, name) => api.rollback(name, 1),
      'version.delete': (api, name) => api.delete(`/functions/v1/${name}`),
    };
    const allowed = async (api: Api) => {
      const [name, rights] = [await on.api.create(wasm), [] as string[]];
      for (const [right, act] of Object.entries(actions)) {
        const answer = await act(api, name);
        if (answer.status < 300) rights.push(right);
        else expectError(answer, 403, 'FORBIDDEN', right);
      }
      return rights;
    };
    expect(await allowed(on.api.as('invoker'))).toEqual(['functions.invoke']);
    expect(await allowed(on.api.as('viewer'))).toEqual(['read']);
    expect(await allowed(on.api.as('developer'))).toEqual(['functions.invoke', 'read', 'functions.write']);
    expect(await allowed(on.api.as('admin'))).toEqual(Object.keys(actions));
    expect(await allowed(on.api.as('constructor'))).toEqual([]);
    expect(await allowed(on.api.as('viewer', { permissions: ['version.rollback'] }))).toEqual([
      'read',
      'version.rollback',
    ]);
    expect(bodyOf(await on.api.as('viewer').get('/whoami/v1'))).toMatchObject({
      subject: 'viewer-1',
      role: 'viewer',
      rights: ['read'],
    });
  });

  it("gives the frameworks' refusals the same shape as its own", async () => {
    const name = await on.api.create(await echoes());
    const patch = (body: string, type = 'application/json') =>
      on.api.send('PATCH', `/functions/v1/${name}`, { body, headers: { 'content-type': type } });
    expectError(await on.api.get('/nowhere'), 404, 'NOT_FOUND', '/nowhere');
    expectError(await on.api.post('/healthz', {}), 405, 'METHOD_NOT_ALLOWED', 'GET');
    expectError(await on.api.send('QUERY', '/healthz'), 405, 'METHOD_NOT_ALLOWED', 'GET');
    expect(bodyOf(await on.api.get('/functions/v1?cursor='))).toEqual(
      bodyOf(await on.api.get('/functions/v1')),
    );
    expectError(await on.api.get('/functions/v1/%zz'), 400, 'VALIDATION_ERROR');
    expectError(await on.api.get('/functions/v1/%00%24all'), 404, 'FUNCTION_NOT_FOUND');
    expectError(await on.api.get('/healthz', { big: 'x'.repeat(70_000) }), 431, 'HEADERS_TOO_LARGE');
    expectError(await patch('{\n"a": 1,,}'), 400, 'VALIDATION_ERROR', 'line 2');
    expectError(await patch(''), 400, 'VALIDATION_ERROR', 'empty');
    expectError(await patch('[]'), 400, 'VALIDATION_ERROR', 'object');
    expectError(await patch('{"colour": 1}'), 400, 'VALIDATION_ERROR', 'colour');
    expectError(await patch('{"__proto__": {"enabled": false}}'), 400, 'VALIDATION_ERROR', '__proto__');
    expectError(await patch('{"enabled": true, "status": "paused"}'), 400, 'VALIDATION_ERROR', 'enabled');
    expectError(await patch(' '.repeat(2 << 20)), 413, 'PAYLOAD_TOO_LARGE', '1 MiB');
    expectError(await on.api.post('/functions/v1/deploy', {}), 400, 'VALIDATION_ERROR', 'multipart');
    for (const query of [
      'limit=0',
      'limit=x',
      'cursor=nonsense',
      'as_of=yesterday',
      'status=gone',
      'colour=red',
    ]) {
      expectError(await on.api.get(`/functions/v1?${query}`), 400, 'VALIDATION_ERROR', query.split('=')[0]);
    }
    expect(
      bodyOf(await patch('\ufeff{"description": "by curl -d"}', 'application/x-www-form-urlencoded')).version,
    ).toBe(2);

    const socket = connect(Number(new URL(on.api.url).port), '127.0.0.1');
    socket.write('not http\r\n\r\n');
    expect(await text(socket)).toMatch(/^HTTP\/1.1 400 [^]*"code":"VALIDATION_ERROR"/);
  });
});
