import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { gzipSync } from 'node:zlib';

const BARRIER = 4;

/** A server on this machine for functions to call. It holds requests to paths that it does not know. */
export function useUpstream() {
  const upstream = {
    url: '',
    requests: [] as { url: string; body: string; headers: Record<string, unknown> }[],
    held: [] as ServerResponse[],
  };
  const atBarrier: (() => void)[] = [];
  const server = createServer(async (request, response) => {
    const { method, url = '', headers } = request;
    const body = Buffer.concat(await request.toArray().catch(() => [])).toString();
    const { pathname, searchParams } = new URL(url, upstream.url);
    upstream.requests.push({ url, body, headers });
    if (pathname === '/echo')
      response.end(
        JSON.stringify({ method, url, body, type: headers['content-type'], note: headers['x-note'] }),
      );
    else if (pathname === '/cookies')
      response
        .setHeader('set-cookie', ['a=1; Expires=Wed, 21 Oct 2026 07:28:00 GMT', 'b=2'])
        .end(Buffer.of(0, 255));
    else if (pathname === '/missing') response.writeHead(404).end();
    else if (pathname === '/gzip') response.setHeader('content-encoding', 'gzip').end(gzipSync('unpacked'));
    else if (pathname === '/redirect') response.writeHead(302, { location: '/echo?moved' }).end();
    else if (pathname === '/large') response.end(Buffer.alloc(Number(searchParams.get('bytes'))));
    else if (pathname === '/after') setTimeout(() => response.end(url), Number(searchParams.get('ms')));
    else if (pathname !== '/barrier') upstream.held.push(response);
    else if (atBarrier.push(() => response.end(url)) === BARRIER)
      for (const answer of atBarrier.splice(0).reverse()) answer();
  });
  beforeAll(async () => {
    await once(server.listen(0, '127.0.0.1'), 'listening');
    upstream.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  });
  beforeEach(() => void Object.assign(upstream, { requests: [], held: [] }));
  afterAll(() => void server.close().closeAllConnections());
  return upstream;
}
