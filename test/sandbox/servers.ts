import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { plugin } from './guests';

export const LOOPBACK = ['127.0.0.0/8'];

/** A loopback server for the enclosing suite. The query says how it answers: `status`, `to`, `size` or `hang`. */
export function useServer() {
  const seen: { method?: string; url?: string; headers: IncomingHttpHeaders; body: string }[] = [];
  const state = { seen, port: 0, host: '', url: '' };
  const server = createServer(async (request, response) => {
    seen.push({
      method: request.method,
      url: request.url,
      headers: request.headers,
      body: await text(request),
    });
    const query = new URL(request.url ?? '', state.url).searchParams;
    if (query.has('hang')) return;
    const location = query.get('to');
    response.writeHead(Number(query.get('status') ?? 200), {
      'x-kind': 'test',
      ...(location && { location }),
    });
    response.end(query.has('size') ? Buffer.alloc(Number(query.get('size'))) : `reply ${seen.length}`);
  });
  beforeAll(async () => {
    await once(server.listen(0, '127.0.0.1'), 'listening');
    state.port = (server.address() as AddressInfo).port;
    state.host = `127.0.0.1:${state.port}`;
    state.url = `http://${state.host}`;
  });
  beforeEach(() => void seen.splice(0));
  afterAll(() => {
    server.closeAllConnections();
    server.close();
  });
  return state;
}

/** Makes the request that its input describes, gives the response's body, and logs its headers and status. */
export const fetcher = (body = '') =>
  plugin(`(call $reply (call $http_request (call $input_offset) ${body ? `(call $block '${body}')` : '(i64.const 0)'}))
    (call $log_info (call $http_headers))
    (i32.store8 (i32.const 100) (i32.add (i32.const 48) (i32.div_u (call $http_status_code) (i32.const 100))))
    (call $log_info (call $block (i32.const 100) (i32.const 1)))`);
