import { Proxies } from './proxies';

const proxies = new Proxies({ trustedProxies: ['10.0.0.0/8', '::1'] });
const from = (remoteAddress: string, headers: Record<string, string>) => ({
  socket: { remoteAddress },
  headers: { host: 'annal:8080', ...headers },
});

describe('behind trusted proxies', () => {
  it.each([
    ['10.0.0.1', '203.0.113.7', '203.0.113.7'],
    ['::ffff:10.0.0.1', '203.0.113.7:5123', '203.0.113.7'],
    ['::1', '[2001:db8::7]:5123', '2001:db8::7'],
    ['10.0.0.1', '198.51.100.1, 203.0.113.7, 10.0.0.2', '203.0.113.7'],
    ['10.0.0.1', '198.51.100.1, unknown', '10.0.0.1'],
    ['192.0.2.1', '203.0.113.7', '192.0.2.1'],
  ])('from %s, X-Forwarded-For %j names %s', (peer, list, client) => {
    expect(proxies.clientView(from(peer, { 'x-forwarded-for': list })).remoteAddress).toBe(client);
  });

  it.each([
    [{}, 'http://annal:8080'],
    [
      { proto: 'https, http', host: 'example.com', port: '443', prefix: '/annal/' },
      'https://example.com/annal',
    ],
    [{ host: 'example.com', port: '8443' }, 'http://example.com:8443'],
    [{ prefix: '//example.org' }, 'http://annal:8080'],
    [{ host: 'user@example.org' }, undefined],
  ])('%j gives the address %s', (forwarded, baseUrl) => {
    const headers = Object.entries(forwarded).map(([name, value]) => [`x-forwarded-${name}`, value]);
    expect(proxies.clientView(from('10.0.0.1', Object.fromEntries(headers))).baseUrl).toBe(baseUrl);
  });

  it("anyone else's headers move no link", () => {
    const request = from('192.0.2.1', { 'x-forwarded-prefix': '/annal' });
    expect([proxies.linkBase(request), proxies.clientView(request).baseUrl]).toEqual(['', undefined]);
  });
});
