import { Settings } from '#platform/settings';
import type { ProxyOptions } from '#sandbox';
import type { Resolver } from '../../libs/sandbox/outbound/address-guard';
import {
  failedWith,
  failsToResolve,
  proxyServer,
  rawServer,
  resolvesTo,
  useClients,
  useListener,
  useServer,
} from './servers';

const target = useServer();
const listen = useListener();
const clientWith = useClients();
const named = (host = 'api.test') => `http://${host}:${target.port}/a`;

async function proxied(
  options: Partial<ProxyOptions> = {},
  resolve?: Resolver,
  allowedRanges = ['127.0.0.1/32'],
) {
  const { server, seen } = proxyServer('annal:p@ss/é');
  const url = `http://annal:p%40ss%2Fé@127.0.0.1:${await listen(server)}`;
  const proxy = { url, bypass: [], resolvesNames: false, ...options };
  return { seen, url, send: clientWith({ allowedRanges, proxy }, resolve) };
}

describe('an outbound proxy', () => {
  it('is asked for the address that was checked, and its credentials go no further', async () => {
    const { send, seen } = await proxied({}, resolvesTo('127.0.0.2', '127.0.0.1'));
    expect([await send(named()), await send(named())]).toMatchObject([
      { body: 'reply 1' },
      { body: 'reply 2' },
    ]);
    expect(new Set(seen)).toEqual(new Set([`CONNECT ${target.host}`]));
    expect(target.seen[0]?.headers.host).toBe(`api.test:${target.port}`);
    expect(target.seen[0]?.headers).not.toHaveProperty('proxy-authorization');
  });

  it('gets a name that is unknown here only if the operator lets it resolve names', async () => {
    const strict = await proxied({}, failsToResolve('EAI_AGAIN'));
    expect([await strict.send(named()), strict.seen]).toEqual([
      failedWith('ANNAL_OUTBOUND_PROXY_DNS=proxy'),
      [],
    ]);

    const { send, seen } = await proxied({ resolvesNames: true }, failsToResolve('EAI_AGAIN'));
    const headers = { 'Proxy-Authorization': 'Basic forged', 'Max-Forwards': '0' };
    expect(await send(named(), { method: 'POST', headers, body: Buffer.from('sent') })).toMatchObject({
      body: 'reply 1',
    });
    expect([seen, target.seen[0]?.body, target.seen[0]?.headers['max-forwards']]).toEqual([
      [`POST ${named()}`],
      'sent',
      undefined,
    ]);
  });

  it.each([false, true])(
    'is never asked for a refused host or address (it resolves names: %s)',
    async (resolvesNames) => {
      const { send, seen } = await proxied({ resolvesNames }, resolvesTo('127.0.0.1'), []);
      expect(await send(named())).toEqual(failedWith('ANNAL_OUTBOUND_ALLOWED_RANGES'));
      expect(await send(target.url)).toEqual(failedWith('ANNAL_OUTBOUND_ALLOWED_RANGES'));
      expect(await send(named('api.invalid'))).toEqual(failedWith('allowed_hosts'));
      expect([seen, target.seen]).toEqual([[], []]);
    },
  );

  it('has each redirect checked', async () => {
    const { send, seen } = await proxied({}, async (host) =>
      resolvesTo(host === 'api.test' ? '127.0.0.1' : '127.0.0.2')(host),
    );
    expect(await send(`${named()}?status=302&to=${named('inner.test')}`)).toEqual(
      failedWith('ANNAL_OUTBOUND_ALLOWED_RANGES'),
    );
    expect(seen).toHaveLength(1);
  });

  it.each([
    ['api.test', 'api.test', true],
    ['api.test', 'v2.api.test', true],
    ['.api.test', 'v2.api.test', true],
    ['*.api.test', 'v2.api.test', true],
    ['127.0.0.0/8', '127.0.0.1', true],
    ['api.test', 'xapi.test', false],
    ['api.test:1', 'api.test', false],
    ['::1', '127.0.0.1', false],
  ])('with the bypass entry %s, is skipped for %s: %s', async (entry, host, isSkipped) => {
    const { send, seen } = await proxied({ bypass: [entry] });
    expect([await send(named(host)), seen.length]).toMatchObject([{ body: 'reply 1' }, isSkipped ? 0 : 1]);
  });

  it.each([false, true])(
    'is named when it refuses the credentials (it resolves names: %s)',
    async (resolvesNames) => {
      const url = (await proxied()).url.replace('p%40ss', 'wrong');
      const { send } = await proxied({ url, resolvesNames });
      expect(await send(named())).toEqual({
        error:
          'the outbound proxy wants other credentials (407). The operator sets them in ANNAL_OUTBOUND_PROXY',
      });
    },
  );

  it.each([
    ['HTTP/1.1 403 No\r\n\r\n', 'refused to connect to its host (403)'],
    ['HTTP/1.1 503 No\r\nContent-Length: 2\r\n\r\nno', 'could not reach its host (503)'],
    ['', 'ANNAL_OUTBOUND_PROXY could not be used: the server closed the connection'],
  ])('is named when it answers %j, and is not gone around', async (answer, cause) => {
    const { send } = await proxied({
      url: `http://127.0.0.1:${await listen(rawServer((socket) => socket.end(answer)))}`,
    });
    expect([await send(named()), target.seen]).toEqual([failedWith(cause), []]);
  });
});

describe('the settings of the proxy', () => {
  it.each([
    ['ANNAL_OUTBOUND_PROXY', 'proxy.test:3128'],
    ['ANNAL_OUTBOUND_PROXY', 'socks5://proxy.test'],
    ['ANNAL_OUTBOUND_PROXY', 'http://annal:12/zz-marker@proxy.test'],
    ['ANNAL_OUTBOUND_NO_PROXY', 'a.test,http://zz-marker.test'],
    ['ANNAL_OUTBOUND_PROXY_DNS', 'remote'],
  ])('refuse %s=%s without showing it', (name, value) => {
    expect(() => new Settings({ [name]: value })).toThrow(new RegExp(`^${name} must be (?!.*zz-marker)`));
  });

  it.each(['HTTPS_PROXY', 'https_proxy', 'HTTP_PROXY'])(
    'ignore %s, and say so unless ours is set',
    (name) => {
      const url = 'http://proxy.test';
      expect(new Settings({ [name]: url })).toMatchObject({
        outboundProxy: undefined,
        warnings: [expect.stringMatching(`^${name} is set.*ANNAL_OUTBOUND_PROXY`)],
      });
      expect(new Settings({ [name]: url, ANNAL_OUTBOUND_PROXY: url }).warnings).toEqual([]);
    },
  );
});
