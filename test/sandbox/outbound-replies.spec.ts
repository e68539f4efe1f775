import { randomBytes } from 'node:crypto';
import type { Socket } from 'node:net';
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { callOf, MIB, outputOf, useSandbox } from './guests';
import { failedWith, fetcher, LOOPBACK, rawServer, useClients, useListener } from './servers';

const { run } = useSandbox({ allowedRanges: LOOPBACK });
const listen = useListener();
const clientWith = useClients();

const TEXT = 'déjà vu';
const serve = async (answer: Parameters<typeof rawServer>[0]) =>
  `http://api.test:${await listen(rawServer(answer))}`;
const reply = (headers: string[], body: Buffer = Buffer.alloc(0), status = 200) =>
  Buffer.concat([
    Buffer.from([`HTTP/1.1 ${status} X`, ...headers, `Content-Length: ${body.length}\r\n\r\n`].join('\r\n')),
    body,
  ]);
const answering = (bytes: Buffer | string) => serve((socket) => socket.write(bytes));
const encoded = (coding: string, body: Buffer, status?: number) =>
  answering(reply([`Content-Encoding: ${coding}`], body, status));

describe('a compressed reply', () => {
  it.each([
    ['gzip', gzipSync(TEXT)],
    ['X-GZIP', gzipSync(TEXT)],
    ['br', brotliCompressSync(TEXT)],
    ['deflate', deflateSync(TEXT)],
    ['deflate', deflateRawSync(TEXT)],
    ['gzip, identity, br', brotliCompressSync(gzipSync(TEXT))],
  ])('is decoded from %s', async (coding, body) => {
    expect(await clientWith()(await encoded(coding, body))).toEqual({ status: 200, headers: {}, body: TEXT });
  });

  it.each([
    ['the guest sent Accept-Encoding', 'gzip', 200, { 'Accept-Encoding': 'gzip' }],
    ['its coding is unknown', 'compress, gzip', 200, {}],
    ['it is only a part', 'gzip', 206, {}],
  ])('is left alone when %s', async (_name, coding, status, headers) => {
    const body = gzipSync(TEXT);
    expect(await clientWith()(await encoded(coding, body, status), { headers })).toEqual({
      status,
      headers: { 'content-encoding': coding, 'content-length': String(body.length) },
      body: body.toString(),
    });
  });

  it.each([
    ['HEAD', 200, 'Content-Length: 20\r\n'],
    ['GET', 204, ''],
    ['GET', 304, ''],
    ['GET', 304, 'Content-Length: 20\r\n'],
    ['GET', 200, 'Content-Length: 0\r\n'],
  ])('may have no body: %s %d %j', async (method, status, length) => {
    const url = await answering(`HTTP/1.1 ${status} X\r\nContent-Encoding: gzip\r\n${length}\r\n`);
    expect(await clientWith()(url, { method })).toMatchObject({ status, body: '' });
  });

  it('is measured after decoding', async () => {
    const send = async (body: Buffer) => clientWith()(await encoded('gzip', body));
    const incompressible = gzipSync(randomBytes(6 * MIB), { level: 0 });
    expect(Object.keys(await send(incompressible))).toContain('body');
    expect(await send(gzipSync(Buffer.alloc(6 * MIB + 1)))).toEqual(failedWith('over the limit'));
    const fourGibibytes = Buffer.concat(Array(4096).fill(gzipSync(Buffer.alloc(MIB))));
    expect(await send(fourGibibytes)).toEqual(failedWith('over the limit'));
  });

  it.each([Buffer.from(TEXT), gzipSync(TEXT).subarray(0, 15)])('is refused when damaged', async (body) => {
    expect(await clientWith()(await encoded('gzip', body))).toEqual(failedWith('response is damaged'));
  });

  it('reaches a plug-in decoded, and replays the same', async () => {
    const url = (await encoded('br', brotliCompressSync(TEXT))).replace('api.test', '127.0.0.1');
    const call = (rest: object) =>
      run(fetcher(), { allowedHosts: ['127.0.0.1'] }, callOf(JSON.stringify({ url }), rest));
    const recorded = await call({ record: true });
    expect(
      [recorded, await call({ replay: recorded.trace })].map((result) => outputOf(result).toString()),
    ).toEqual([TEXT, TEXT]);
  });
});

describe('a connection that is lost', () => {
  /** Answers the first request on each connection, unless told not to, and drops the connection at the second. */
  async function flaky(drop: (socket: Socket) => void, answers = Infinity) {
    const used = new Set<Socket>();
    const methods: string[] = [];
    const url = await serve((socket, head) => {
      methods.push(head.split(' ')[0] ?? '');
      if (used.has(socket) || used.size >= answers) return drop(socket);
      used.add(socket);
      socket.write(reply([], Buffer.from(`connection ${used.size}`)));
    });
    return { url, methods };
  }
  const reset = (socket: Socket) => socket.resetAndDestroy();
  const idle = () => new Promise((resolve) => setTimeout(resolve, 20));
  const LOST = failedWith('the server closed the connection');

  it.each([
    ['reset', reset],
    ['closed', (socket: Socket) => socket.end()],
  ])('has a GET sent again on a new one, when all that are kept are %s', async (_name, drop) => {
    const [send, { url }] = [clientWith(), await flaky(drop)];
    await Promise.all([send(url), send(url)]).then(idle);
    expect(await send(url)).toMatchObject({ body: 'connection 3' });
  });

  it.each([
    ['POST', Infinity, ['GET', 'POST']],
    ['PATCH', Infinity, ['GET', 'PATCH']],
    ['GET', 1, ['GET', 'GET', 'GET']],
    ['GET', 0, ['GET', 'GET']],
  ])('fails a %s when the server answers %d times, after the requests %j', async (method, answers, sent) => {
    const [send, { url, methods }] = [clientWith(), await flaky(reset, answers)];
    await send(url).then(idle);
    expect([await send(url, { method }), methods]).toEqual([LOST, sent]);
  });

  it('fails a reply that is cut short', async () => {
    const url = await serve((socket) => socket.end('HTTP/1.1 200 X\r\nContent-Length: 9\r\n\r\nhalf'));
    expect(await clientWith()(url)).toEqual(LOST);
  });

  it('says when the server does not speak HTTP', async () => {
    expect(await clientWith()(await answering('SSH-2.0-x\r\n'))).toEqual(failedWith('not valid HTTP'));
  });
});

describe('headers and URLs', () => {
  it('pass up to 64 KiB', async () => {
    const large = 'x'.repeat(64 * 1024 - 50);
    expect(await clientWith()(await answering(reply([`A: ${large}`])))).toMatchObject({
      headers: { a: large },
    });
    expect(await clientWith()(await answering(reply([`A: ${large}`, `B: ${'x'.repeat(100)}`])))).toEqual({
      error: "the response's headers are over the limit of 65536 bytes",
    });
  });

  it('keep every value of a repeated header, and read Latin-1 where it is not UTF-8', async () => {
    const lines = ['Set-Cookie: a=1', 'ETag: "1"', 'set-cookie: b=2', 'ETag: "2"', 'X-Name: café'];
    const url = await answering(Buffer.from(reply(lines).toString(), 'latin1'));
    expect(await clientWith()(url)).toMatchObject({
      headers: { 'set-cookie': 'a=1, b=2', etag: '"1", "2"', 'x-name': 'café' },
    });
  });

  it('travel as UTF-8 in both directions', async () => {
    let received = '';
    const url = await serve((socket, head) => {
      received = Buffer.from(head, 'latin1').toString();
      socket.write(reply([/^content-disposition: [^\r]*/m.exec(received)?.[0] ?? '']));
    });
    const send = clientWith();
    const property = fc.asyncProperty(fc.string({ unit: 'grapheme' }), async (name) => {
      const headers = { 'content-disposition': `attachment; filename="${name}"` };
      expect(await send(`${url}/請求書?é=%E9`, { headers })).toMatchObject({ headers });
      expect(received).toContain(`filename="${name}"\r\n`);
      expect(received).toContain('GET /%E8%AB%8B%E6%B1%82%E6%9B%B8?%C3%A9=%E9 ');
    });
    await fc.assert(property, { examples: [['請求書.pdf'], ['café'], ['Ã©']] });
  });

  it.each([
    ['utf8', '/caf%C3%A9'],
    ['latin1', '/caf%E9'],
  ] as const)('follow a Location in %s', async (encoding, path) => {
    const redirect = Buffer.from(reply(['Location: /café'], undefined, 302).toString(), encoding);
    const url = await serve((socket, head) =>
      socket.write(head.startsWith('GET / ') ? redirect : reply([], Buffer.from(head))),
    );
    expect(await clientWith()(url)).toMatchObject({ body: expect.stringContaining(`GET ${path} `) });
  });

  it('carry a host name and credentials that are not ASCII', async () => {
    const url = await serve((socket, head) => socket.write(reply([], Buffer.from(head))));
    const answer = await clientWith()(url.replace('api', 'zoë:100%@bücher'));
    for (const line of [
      'host: xn--bcher-kva.test',
      `authorization: Basic ${Buffer.from('zoë:100%').toString('base64')}`,
    ]) {
      expect(answer).toMatchObject({ body: expect.stringContaining(line) });
    }
  });
});
