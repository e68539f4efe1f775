import { once } from 'node:events';
import {
  createServer,
  type IncomingHttpHeaders,
  type IncomingMessage,
  request as httpRequest,
} from 'node:http';
import {
  type AddressInfo,
  connect,
  createServer as createTcpServer,
  type Server,
  type Socket,
} from 'node:net';
import { text } from 'node:stream/consumers';
import type { SandboxOptions } from '#sandbox';
import type { Resolver } from '../../libs/sandbox/outbound/address-guard';
import type { HttpRequest } from '../../libs/sandbox/outbound/exchange';
import { HttpClient } from '../../libs/sandbox/outbound/http-client';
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

/** Starts servers on loopback, and ends them with their connections after each test. Gives the port. */
export function useListener() {
  const stops: (() => void)[] = [];
  afterEach(() => stops.splice(0).forEach((stop) => stop()));
  return async (server: Server) => {
    server.on('connection', (socket) => stops.push(() => socket.destroy()));
    stops.push(() => server.close());
    await once(server.listen(0, '127.0.0.1'), 'listening');
    return (server.address() as AddressInfo).port;
  };
}

/** Lets a test write the bytes of each reply. `head` has one character for each byte of the request. */
export function rawServer(answer: (socket: Socket, head: string) => unknown) {
  return createTcpServer((socket) =>
    socket.on('error', () => undefined).on('data', (data) => answer(socket, data.toString('latin1'))),
  );
}

/** An HTTP proxy that wants `credentials`, and takes every host to be 127.0.0.1. */
export function proxyServer(credentials: string, server = createServer()) {
  const seen: string[] = [];
  const admits = ({ method, url, headers }: IncomingMessage) => {
    seen.push(`${method} ${url}`);
    return headers['proxy-authorization'] === `Basic ${Buffer.from(credentials).toString('base64')}`;
  };
  server.on('request', (request, response) => {
    if (!admits(request)) return void response.writeHead(407).end();
    const { port, pathname: path } = new URL(request.url ?? '');
    const { method, headers } = request;
    delete headers['proxy-authorization'];
    const options = { host: '127.0.0.1', port, path, method, headers, agent: false };
    request.pipe(
      httpRequest(options, (reply) => reply.pipe(response.writeHead(reply.statusCode ?? 502, reply.headers))),
    );
  });
  server.on('connect', (request, socket) => {
    if (!admits(request)) return void socket.end('HTTP/1.1 407 No\r\n\r\n');
    const target = connect(Number(request.url?.split(':').at(-1)), '127.0.0.1', () => {
      socket.write('HTTP/1.1 200 Connection established\r\n\r\n');
      socket.pipe(target).pipe(socket);
    });
    target.on('error', () => socket.end('HTTP/1.1 502 No\r\n\r\n'));
    socket.on('error', () => undefined).on('close', () => target.destroy());
  });
  return { server, seen };
}

/** Makes clients that ask no real resolver, and closes them after each test. */
export function useClients() {
  const clients: HttpClient[] = [];
  afterEach(() => Promise.all(clients.splice(0).map((client) => client.close())));
  return (options: Partial<SandboxOptions> = {}, resolve: Resolver = resolvesTo('127.0.0.1')) => {
    const client = new HttpClient({ allowedRanges: LOOPBACK, ...options }, resolve);
    clients.push(client);
    return async (url: string, rest: Partial<HttpRequest> = {}, hosts = ['*.test', '127.0.0.1']) => {
      const request = { method: 'GET', url, headers: {}, body: new Uint8Array(), ...rest };
      const answer = await client.send(request, hosts, new AbortController().signal);
      return 'error' in answer ? answer : { ...answer, body: Buffer.from(answer.body).toString() };
    };
  };
}

export const resolvesTo =
  (...addresses: string[]): Resolver =>
  async () =>
    addresses.map((address) => ({ address, family: 4 }));

export const failsToResolve =
  (code: string): Resolver =>
  async (host) => {
    throw Object.assign(new Error(`getaddrinfo ${code} ${host}`), { code, syscall: 'getaddrinfo' });
  };

export const failedWith = (cause: string) => ({ error: expect.stringContaining(cause) });

/** Makes the request that its input describes, gives the response's body, and logs its headers and status. */
export const fetcher = (body = '') =>
  plugin(`(call $reply (call $http_request (call $input_offset) ${body ? `(call $block '${body}')` : '(i64.const 0)'}))
    (call $log_info (call $http_headers))
    (i32.store8 (i32.const 100) (i32.add (i32.const 48) (i32.div_u (call $http_status_code) (i32.const 100))))
    (call $log_info (call $block (i32.const 100) (i32.const 1)))`);
