import { HttpClient } from '../../libs/sandbox/outbound/http-client';
import { callOf, MIB, outputOf, useSandbox } from './guests';
import { fetcher, LOOPBACK, useServer } from './servers';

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
        refused('loopback'),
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
    expect(Object.keys(second.seen[0]?.headers ?? {}).sort()).toEqual(['accept', 'connection', 'host']);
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
  async function send(ranges: string[], answers: string[][]) {
    const resolve = async () => (answers.shift() ?? []).map((address) => ({ address, family: 4 }));
    const client = new HttpClient(ranges, resolve);
    const request = {
      method: 'GET',
      url: `http://api.test:${first.port}`,
      headers: {},
      body: new Uint8Array(),
    };
    return client.send(request, ['*.test'], new AbortController().signal).finally(() => client.close());
  }

  it('connects to the address that it checked, and asks only once', async () => {
    const answers = [['127.0.0.1'], ['127.0.0.2']];
    expect(await send(['127.0.0.1/32'], answers)).toMatchObject({ status: 200 });
    expect(answers).toEqual([['127.0.0.2']]);
  });

  it('never tries a refused address, even when the allowed one does not answer', async () => {
    expect(await send(['127.0.0.2/32'], [['127.0.0.1', '127.0.0.2']])).toEqual({
      error: 'the connection failed with ECONNREFUSED',
    });
    expect(first.seen).toEqual([]);
  });
});
