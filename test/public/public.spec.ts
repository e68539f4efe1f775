import { createHmac } from 'node:crypto';
import { guestOf } from '../e2e/internal/support';
import { tokenFor, useServer } from '../support/annal';
import { type Answer, bodyOf, expectError } from '../support/api';
import { eventually } from '../support/eventually';
import { command, echoes, environmentIn, fails, prints, printsEnvironment } from '../support/guests';
import { RawRequest } from '../support/raw-http';

const on = useServer();
const APP = 'https://app.example';
const cors = { origins: [APP] };
const routeOf = (name: string) => `/functions/v1/invoke/${name}`;
const create = async (wasm: Promise<Buffer> | Buffer, config: object) =>
  on.api.create(await wasm, { config });
const recordOf = (name: string, { headers }: Answer) =>
  eventually(() => on.api.read(`${name}/invocations/${headers.get('x-invocation-id')}`));

describe('a public function', () => {
  let name: string;
  beforeAll(async () => void (name = await create(printsEnvironment(), { public: true })));

  const bearer = (claims: object, key?: string) => `Bearer ${tokenFor(claims, key)}`;
  it.each<[string, string | undefined, { isPassed?: true; user?: string }]>([
    ['no token', undefined, {}],
    ['a password', 'Basic dXNlcjpwYXNz', { isPassed: true }],
    ["the app's own JWT", bearer({ role: 'admin' }, 'the key of the app itself'), { isPassed: true }],
    ['a valid token', bearer({ role: 'invoker' }), { user: 'ops-1' }],
    ['a token that may not invoke', bearer({ role: 'viewer' }), { user: 'ops-1' }],
    ['an expired token', bearer({ role: 'admin', exp: 1 }), {}],
    ['a token with no claims', bearer({ sub: undefined, exp: undefined }), {}],
    ['a token under another scheme', `Token token="${tokenFor({ role: 'admin' })}"`, {}],
    ['an API key', 'Bearer annal_0123456789', {}],
  ])('runs for %s, and never gets a credential of Annal', async (_, authorization, { isPassed, user }) => {
    const answer = await on.api.anonymous.invoke(name, '', {
      cookie: 'a=1',
      ...(authorization && { authorization }),
    });
    const { HTTP_COOKIE, HTTP_AUTHORIZATION, ANNAL_USER_ID } = environmentIn(answer.text);
    expect([answer.status, HTTP_COOKIE, HTTP_AUTHORIZATION, ANNAL_USER_ID]).toEqual([
      200,
      'a=1',
      isPassed && authorization,
      user,
    ]);
    expect(answer.headers.get('content-security-policy')).toBe('sandbox');
  });

  it('needs the Http trigger, whichever is changed', async () => {
    const trigger = { Schedule: { cron: '@yearly' } };
    expectError(await on.api.patch(name, { trigger }), 400, 'VALIDATION_ERROR', 'Http trigger');
    const scheduled = await on.api.create(await echoes(), { trigger });
    expectError(
      await on.api.patch(scheduled, { config: { public: true } }),
      400,
      'VALIDATION_ERROR',
      'config.public',
    );
  });

  it("tells an anonymous caller an error's code and invocation, and only others its cause", async () => {
    const failing = await create(fails('the table is gone'), { public: true });
    for (const caller of [on.api.anonymous, on.api.as('viewer')]) {
      const answer = await caller.invoke(failing);
      expectError(answer, 500, 'FUNCTION_ERROR');
      expect(answer.text).not.toContain('table');
      expect(await recordOf(failing, answer)).toMatchObject({
        id: answer.body.invocation_id,
        error_message: expect.stringContaining('the table is gone'),
      });
    }
    expectError(await on.api.invoke(failing), 500, 'FUNCTION_ERROR', 'the table is gone');
  });

  it('queues a call only for a caller with a token, and without its cookie', async () => {
    const headers = { prefer: 'respond-async', cookie: 'session=queued-cookie' };
    expect((await on.api.anonymous.invoke(name, '', headers)).status).toBe(200);
    const queued = await on.api.invoke(name, '', { ...headers, 'x-note': 'queued-note' });
    expect([queued.status, queued.headers.get('x-invocation-id')]).toEqual([202, null]);
    const stored = await on.site.storedText();
    expect([stored.includes('queued-note'), stored.includes('queued-cookie')]).toEqual([true, false]);
  });

  it('has credentials masked in its logs, and such calls skipped by replay', async () => {
    const logging = command('(call $printEnvironment (i32.const 2)) (call $exit (i32.const 1))');
    const recorded = await create(logging, { public: true, record: true });
    const calls: Record<string, string>[] = [
      { cookie: 'theme=dark; session=cookie-secret' },
      { authorization: 'Bearer app-secret', 'x-long': 'x'.repeat(9000) },
      { authorization: `Bearer ${on.api.token}` },
    ];
    const records = [];
    for (const headers of calls)
      records.push(await recordOf(recorded, await on.api.anonymous.invoke(recorded, '', headers)));
    expect(JSON.stringify(records)).toMatch(/HTTP_COOKIE=\*\*\*.*HTTP_AUTHORIZATION=\*\*\*/);
    expect(JSON.stringify(records) + (await on.site.storedText())).not.toMatch(/cookie-secret|app-secret/);
    const report = bodyOf(await on.api.post(`/functions/v1/${recorded}/replay`, { version: 1 }));
    expect(report).toMatchObject({
      replayed: 1,
      skipped: [records[1], records[0]].map(({ id }) => ({
        invocation_id: id,
        reason: expect.stringContaining('Cookie'),
      })),
    });
  });

  it('refuses an upload that outlasts its being public', async () => {
    const closing = await create(echoes(), { public: true });
    const request = new RawRequest(on.api.url, `POST ${routeOf(closing)}`, {
      'content-length': 2,
      expect: '100-continue',
    });
    await request.receives('100 Continue');
    bodyOf(await on.api.patch(closing, { config: { public: false } }));
    request.socket.write('hi');
    await request.receives('HTTP/1.1 401');
    request.socket.destroy();
  });
});

it('answers a stranger alike for a private, a deleted and a missing function', async () => {
  const hidden = await create(echoes(), { cors, rate_limit: 0.01 });
  const deleted = await create(echoes(), { public: true, cors: { origins: ['*'] } });
  await on.api.delete(`/functions/v1/${deleted}`);
  const headers = { origin: 'https://other.example', 'access-control-request-method': 'POST' };
  for (const method of ['POST', 'GET', 'OPTIONS']) {
    const seen = async (name: string) => {
      const answer = await on.api.anonymous.send(method, routeOf(name), { headers });
      return [answer.status, answer.text, [...answer.headers.keys()]];
    };
    const missing = await seen('missing');
    expect([missing[0], await seen(hidden), await seen(deleted)]).toEqual([401, missing, missing]);
  }
  expect((await on.api.invoke(hidden)).status).toBe(200);
});

describe('CORS', () => {
  const corsIn = ({ headers }: Answer) =>
    Object.fromEntries(
      [...headers].flatMap(([name, value]) =>
        name.startsWith('access-control-') ? [[name.slice(15), value]] : [],
      ),
    );
  const preflight = (name: string, origin = APP) =>
    on.api.anonymous.send('OPTIONS', routeOf(name), {
      headers: {
        origin,
        'access-control-request-method': 'PUT',
        'access-control-request-headers': 'authorization,x-id',
      },
    });

  it("answers a preflight with no token, no invocation and none of the rate, and marks Annal's errors", async () => {
    const name = await create(fails('no'), { cors, rate_limit: 0.01 });
    const answer = await preflight(name);
    expect([answer.status, answer.headers.get('x-invocation-id'), corsIn(answer)]).toEqual([
      204,
      null,
      {
        'allow-origin': APP,
        'allow-credentials': 'true',
        'allow-methods': 'PUT',
        'allow-headers': 'authorization,x-id',
        'max-age': '600',
      },
    ]);
    for (const [caller, status] of [
      [on.api.anonymous, 401],
      [on.api.as('viewer'), 403],
      [on.api, 500],
      [on.api, 429],
    ] as const) {
      const refusal = await caller.invoke(name, '', { origin: APP });
      expect([refusal.status, corsIn(refusal)]).toMatchObject([
        status,
        { 'allow-origin': APP, 'expose-headers': expect.stringContaining('retry-after') },
      ]);
    }
  });

  const OWN =
    'Access-Control-Allow-Origin: https://own.example\nVary: Accept\nX-Total: 3\nSet-Cookie: a=1\n\nok';

  it("replaces a guest's own CORS headers, exposes its others, and keeps its Vary", async () => {
    const name = await create(prints(OWN), { public: true, io: 'cgi', cors });
    const answer = await on.api.anonymous.invoke(name, '', { origin: APP });
    expect([answer.headers.get('vary'), corsIn(answer)]).toEqual([
      'Accept, Origin',
      {
        'allow-origin': APP,
        'allow-credentials': 'true',
        'expose-headers': expect.stringMatching(/^x-invocation-id, .*x-total$/),
      },
    ]);
    const other = await on.api.anonymous.invoke(name, '', { origin: `${APP}.other.example` });
    expect([other.text, other.headers.get('vary'), corsIn(other)]).toEqual(['ok', 'Accept, Origin', {}]);
    const refused = await preflight(name, 'null');
    expect([refused.status, corsIn(refused)]).toEqual([204, {}]);

    await on.api.patch(name, { config: { cors: { origins: ['*'] } } });
    expect(corsIn(await on.api.anonymous.invoke(name, '', { origin: APP }))).toEqual({
      'allow-origin': '*',
      'expose-headers': expect.any(String),
    });
  });

  it('is left to a public function that has no config.cors', async () => {
    const answer = await preflight(await create(prints(OWN), { public: true, io: 'cgi' }));
    expect([answer.text, corsIn(answer)]).toEqual(['ok', { 'allow-origin': 'https://own.example' }]);
  });

  it('keeps the calls of one plain connection apart', async () => {
    const name = await create(printsEnvironment(), { public: true, cors });
    const request = new RawRequest(on.api.url, `POST ${routeOf(name)}`, { origin: APP, cookie: 'first=1' });
    await request.receives(/allow-origin: https:\/\/app.example.*HTTP_COOKIE=first=1/s);
    request.received = '';
    request.socket.write(`POST ${routeOf(name)} HTTP/1.1\r\nhost: annal\r\n\r\n`);
    await request.receives('HTTP_HOST');
    expect(request.received).not.toMatch(/allow-origin|first=1/);
    request.socket.destroy();
  });
});

describe('a rate limit', () => {
  it('refuses calls of every kind past it, across versions, until it is removed', async () => {
    const name = await create(echoes(), { public: true, rate_limit: 0.01 });
    expect((await on.api.anonymous.invoke(name)).status).toBe(200);
    await on.api.patch(name, { description: 'A new version' });
    for (const refusal of [
      await on.api.anonymous.invoke(name),
      await on.api.invoke(name, '', { prefer: 'respond-async' }),
      await on.api.send('POST', `/functions/v1/${name}/tick`),
    ]) {
      expectError(refusal, 429, 'RATE_LIMITED');
      expect(refusal.headers.get('retry-after')).toMatch(/^(100|\d\d)$/);
    }
    expect((await on.api.get('/metrics')).text).toContain(`annal_rate_limited_total{function="${name}"} 3`);
    await on.api.patch(name, { config: { rate_limit: null } });
    expect((await on.api.anonymous.invoke(name)).status).toBe(200);
  });

  it("counts another function's calls", async () => {
    const name = await create(echoes(), { rate_limit: 0.01 });
    const { ask } = await guestOf(on.api, { grants: { invoke: [name] } });
    expect((await ask('POST', routeOf(name))).status).toBe(200);
    const refusal = await ask('POST', routeOf(name));
    expectError(refusal, 429, 'RATE_LIMITED', 'config.rate_limit');
    expect(refusal.headers.has('retry-after')).toBe(true);
  });

  it("lets webhooks in at the function's webhook_url", async () => {
    const secret = 'a webhook secret';
    const name = await on.api.create(await echoes(), {
      trigger: { Webhook: { secret } },
      config: { rate_limit: 0.01 },
    });
    const { webhook_url } = await on.api.read(name);
    for (const body of ['one', 'two']) {
      const headers = {
        'x-webhook-signature': `sha256=${createHmac('sha256', secret).update(body).digest('hex')}`,
      };
      expect((await fetch(webhook_url, { method: 'POST', body, headers })).status).toBe(202);
    }
  });
});

describe('a tick that is run by hand', () => {
  const tickOf = (name: string) => `/functions/v1/${name}/tick`;

  it("has a schedule's trigger and input", async () => {
    const name = await on.api.create(await echoes(), { trigger: { Schedule: { cron: '@yearly' } } });
    const answer = await on.api.as('invoker').send('POST', tickOf(name));
    const time = expect.stringMatching(/^\d{4}-.*Z$/);
    expect(bodyOf(answer)).toEqual({
      trigger: 'schedule',
      cron: '@yearly',
      scheduled_time: time,
      actual_time: time,
    });
    expect(answer.headers.get('content-security-policy')).toBe('sandbox');
    expect(await recordOf(name, answer)).toMatchObject({ trigger: 'schedule', user_id: 'invoker-1' });
  });

  it('needs the right to invoke also on a public function, and an active function', async () => {
    const name = await create(printsEnvironment('Status: 201\n\n'), { public: true, io: 'cgi' });
    expectError(await on.api.anonymous.send('POST', tickOf(name)), 401, 'UNAUTHORIZED');
    expectError(await on.api.as('viewer').send('POST', tickOf(name)), 403, 'FORBIDDEN');
    const answer = await on.api.send('POST', tickOf(name));
    expect([answer.status, environmentIn(answer.text).ANNAL_TRIGGER]).toEqual([201, 'schedule']);
    await on.api.patch(name, { status: 'paused' });
    expectError(await on.api.send('POST', tickOf(name)), 404, 'FUNCTION_NOT_FOUND', 'paused');
  });
});
