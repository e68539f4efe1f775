import { callOf, MIB, outputOf, plugin, useSandbox } from './guests';
import { failsToResolve, fetcher, LOOPBACK, resolvesTo, useClients, useServer } from './servers';

const open = useSandbox({ allowedRanges: LOOPBACK });
const closed = useSandbox();
const first = useServer();
const second = useServer();

const fetch = (request: object, allowedHosts = [first.host], more = {}) =>
  open.run(fetcher('sent'), { allowedHosts, ...more }, callOf(JSON.stringify(request)));
const redirect = (status: number, to: string) =>
  `${first.url}/?status=${status}&to=${encodeURIComponent(to)}`;
const refused = (cause: string) => ({ code: 'HOST_FUNCTION_ERROR', message: expect.stringContaining(cause) });

describe('outbound HTTP', () => {
  it('sends a request, and gives the guest even a 404', async () => {
    const headers = { 'X-Key': 'k', Host: 'other.test' };
    const outcome = await fetch({ url: `${first.url}/a?status=404`, method: 'post', headers });
    expect(outputOf(outcome).toString()).toBe('reply 1');
    expect(outcome.logs.map(({ message }) => JSON.parse(message))).toMatchObject([{ 'x-kind': 'test' }, 4]);
    expect(first.seen).toMatchObject([
      { method: 'POST', body: 'sent', headers: { 'x-key': 'k', host: first.host } },
    ]);
  });

  it.each([
    [undefined, { 'user-agent': 'Annal', accept: '*/*' }],
    [
      { 'User-Agent': 'mine', ACCEPT: 'text/csv' },
      { 'user-agent': 'mine', accept: 'text/csv' },
    ],
  ])('sends the headers %j as %j', async (headers, sent) => {
    await fetch({ url: first.url, headers });
    expect(first.seen[0]?.headers).toEqual({
      ...sent,
      host: first.host,
      connection: 'keep-alive',
      'content-length': '4',
    });
  });

  it('lets a plug-in free the request and its body before it reads the reply', async () => {
    const guest = plugin(`(local $request i64) (local $body i64) (local $reply i64)
      (local.set $request (call $block '{"url":"${first.url}"}')) (local.set $body (call $alloc (i64.const ${MIB})))
      (local.set $reply (call $http_request (local.get $request) (local.get $body)))
      (call $free (local.get $request)) (call $free (local.get $body)) (call $reply (local.get $reply))`);
    expect(outputOf(await open.run(guest, { allowedHosts: [first.host] })).toString()).toBe('reply 1');
  });

  it('refuses a host or port that is not allowed, and masks secrets in the message', async () => {
    const outcome = await fetch({ url: `${second.url}/zz-marker-91`, method: null }, [first.host], {
      secrets: ['zz-marker-91'],
    });
    expect(outcome.failure).toEqual(refused('/*** failed: its host is not in config.allowed_hosts'));
    expect(second.seen).toEqual([]);
  });

  it.each(['127.0.0.1', 'localhost', '[::ffff:127.0.0.1]', '2130706433'])(
    'refuses %s unless the operator allows its range',
    async (host) => {
      const call = callOf(JSON.stringify({ url: `http://${host}:${first.port}` }));
      expect((await closed.run(fetcher(), { allowedHosts: [host] }, call)).failure).toEqual(
        refused('address. The operator can allow its range in ANNAL_OUTBOUND_ALLOWED_RANGES'),
      );
      expect(first.seen).toEqual([]);
    },
  );

  it('checks each redirect', async () => {
    expect((await fetch({ url: redirect(302, second.url) })).failure).toEqual(refused('redirected to'));
    expect(second.seen).toEqual([]);
  });

  it('keeps credentials within an origin, and drops them across origins', async () => {
    const headers = { Authorization: 'Bearer t', 'X-Api-Key': 'k', Accept: 'text/plain' };
    await fetch({ url: redirect(307, redirect(303, second.url)), method: 'PUT', headers }, ['127.0.0.1']);
    expect(first.seen[1]).toMatchObject({
      method: 'PUT',
      body: 'sent',
      headers: { authorization: 'Bearer t' },
    });
    expect(second.seen).toMatchObject([{ method: 'GET', body: '' }]);
    expect(Object.keys(second.seen[0]?.headers ?? {}).sort()).toEqual([
      'accept',
      'connection',
      'host',
      'user-agent',
    ]);
  });

  it.each([
    ['not a valid http or https URL', () => ({ url: 'data:,hello' })],
    ['"url" must be a string', () => ({})],
    ['invalid', () => ({ url: first.url, headers: { a: 'b\r\nc: d' } })],
    ['redirected more than 10 times', () => ({ url: redirect(302, '#again') })],
    ['response is over the limit', () => ({ url: `${first.url}/?size=${7 * MIB}` })],
  ])('ends the call with the cause: %s', async (cause, request) => {
    expect((await fetch(request())).failure).toEqual(refused(cause));
  });

  it('gives a request only the time that the call has left', async () => {
    const outcome = await fetch({ url: `${first.url}/?hang` }, [first.host], { timeoutMs: 500 });
    expect(outcome.failure?.code).toBe('TIMEOUT');
  });
});

describe('the client, with a faked resolver', () => {
  const clientWith = useClients();
  const send = (allowedRanges: string[], answers: string[][]) =>
    clientWith({ allowedRanges }, (host) => resolvesTo(...(answers.shift() ?? []))(host))(
      `http://api.test:${first.port}`,
    );

  it.each([
    ['ENOTFOUND', 'the host name was not found in DNS (ENOTFOUND)'],
    ['EAI_AGAIN', 'the DNS lookup of the host name failed (EAI_AGAIN)'],
  ])('explains %s', async (code, error) => {
    expect(await clientWith({}, failsToResolve(code))('http://api.test')).toEqual({ error });
  });

  it('connects to the address that it checked, and asks only once', async () => {
    const answers = [['127.0.0.1'], ['127.0.0.2']];
    expect(await send(['127.0.0.1/32'], answers)).toMatchObject({ status: 200 });
    expect(answers).toEqual([['127.0.0.2']]);
  });

  it('never tries a refused address, even when the allowed one does not answer', async () => {
    expect(await send(['127.0.0.2/32'], [['127.0.0.1', '127.0.0.2']])).toEqual({
      error: 'the connection was refused (ECONNREFUSED)',
    });
    expect(first.seen).toEqual([]);
  });
});
