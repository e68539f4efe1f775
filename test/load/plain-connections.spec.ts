import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { createLogger } from '#base/logging';
import { MemoryBudget } from '#base/memory';
import { BodyReader, type Exchange, MIB, NodeExchange } from '#platform/http';
import { HttpServer } from '../../libs/host/service/http-server';
import { eventually } from '../support/eventually';

const RULES = { limit: { bytes: MIB, message: 'Too large' }, use: 'bodies', weight: 1 } as const;

/** A server that answers with what it was sent. Without `hasFastPath`, Node's server reads everything. */
async function startServer(hasFastPath: boolean) {
  const memory = new MemoryBudget(256 * MIB);
  const reader = new BodyReader(memory);
  const http = new HttpServer(memory, createLogger('silent'));
  const seen: Exchange[] = [];
  let gate = Promise.resolve();
  const answer = async (exchange: Exchange) => {
    const { method, url = '', headers } = exchange;
    seen.push(exchange);
    await gate;
    const { bytes, reservation } = await exchange.readBody(reader, RULES);
    reservation.release();
    const isLarge = url.endsWith('large');
    const text = JSON.stringify({ method, url, headers, body: bytes.toString('latin1') });
    const body = isLarge ? Buffer.alloc(32 * MIB, 'x') : Buffer.from(text);
    if (isLarge) exchange.holdUntilRead(memory.charge('replies', body.length));
    if (url.endsWith('empty')) exchange.send(204, [], body);
    else exchange.send(200, ['content-length', String(body.length)], body);
  };
  const handle = (exchange: Exchange) => void answer(exchange).catch(() => exchange.socket.destroy());
  http.framework = (request, response) => handle(new NodeExchange(request, response));
  if (hasFastPath) http.fastPath = { serves: (url) => url.startsWith('/fast/'), handle };
  http.server.on('clientError', (error, socket) => http.refuse(error, socket as Socket));
  const port = Number(new URL(await http.listen('127.0.0.1', 0)).port);

  const open = async () => {
    const socket = connect({ port, host: '127.0.0.1', noDelay: true }).on('error', () => undefined);
    const client = { socket, received: '', closed: new Promise((resolve) => socket.on('close', resolve)) };
    socket.on('data', (chunk) => (client.received += chunk.toString('latin1')));
    await once(socket, 'connect');
    return client;
  };
  const hold = () => {
    let release!: () => void;
    gate = new Promise((resolve) => (release = resolve));
    return release;
  };
  const kinds = () => seen.map((exchange) => (exchange instanceof NodeExchange ? 'node' : 'plain'));
  return { http, port, memory, seen, open, hold, kinds };
}

const post = (path: string, body = 'hello') =>
  `POST ${path} HTTP/1.1\r\nHost: annal\r\nContent-Length: ${body.length}\r\n\r\n${body}`;
const urlsIn = (received: string) => [...received.matchAll(/"url":"(.*?)"/g)].map(([, url]) => url);

let server: Awaited<ReturnType<typeof startServer>>;
beforeEach(async () => {
  server = await startServer(true);
});
afterEach(() => server.http.drain());

it("answers every request as Node's server does, however it is changed", async () => {
  const reference = await startServer(false);
  const line = fc.constantFrom(
    ...[
      'X-Name: value',
      'x-name:  padded ',
      'X_Name: ',
      'Cookie: a=1',
      'Cookie: b=2',
      'Set-Cookie: a',
      'X-Name:tight',
    ],
    ...[
      '__proto__: x',
      'constructor: x',
      'Connection: Keep-Alive',
      'Connection: close',
      'Host: other',
      ' folded',
    ],
    ...[
      'Content-Length: 5',
      'Transfer-Encoding: chunked',
      'Expect: 100-continue',
      'X-Name: \xe9',
      'Accept: */*',
    ],
  );
  const edit = fc.tuple(
    fc.nat(200),
    fc.constantFrom('', '', ' ', '\t', '\r', '\n', '\0', ':', '0', '+', '"', '#', '\x7f'),
  );
  const request = fc
    .tuple(
      fc.constantFrom('POST', 'GET', 'DELETE'),
      fc.constantFrom('/fast/f', '/fast/f/a%20b?c=[d]', '/fast/f?a=1&b', '/fast/empty'),
      fc.array(line, { maxLength: 2 }),
      fc.option(edit, { freq: 2 }),
    )
    .map(([method, url, lines, change]) => {
      const text = [
        `${method} ${url} HTTP/1.1`,
        'Host: annal',
        ...lines,
        'Content-Length: 5',
        '',
        'hello',
      ].join('\r\n');
      const at = (change?.[0] ?? 0) % text.length;
      return change ? text.slice(0, at) + change[1] + text.slice(at + (at % 2)) : text;
    });
  // The last request is long enough to complete a body that an edit has lengthened, and ends the connection.
  const last = `GET /end HTTP/1.1\r\nHost: annal\r\nConnection: close\r\n\r\n${'\0'.repeat(60)}`;
  const firstReplyOf = async (target: typeof server, text: string) => {
    const client = await target.open();
    client.socket.write(text, 'latin1');
    const isAnswered = await Promise.race([once(client.socket, 'data'), client.closed, sleep(500, 'no')]);
    if (isAnswered === 'no') client.socket.write(last);
    await (isAnswered === 'no' ? client.closed : undefined);
    client.socket.destroy();
    // A request that asks whether to go on may get that answer alone, or together with the next.
    return client.received.replace(/^(Date|x-request-id): .*$/gm, '$1').replace(/(100 Continue).*/s, '$1');
  };
  const property = fc.asyncProperty(request, async (text) => {
    const [actual, expected] = await Promise.all([firstReplyOf(server, text), firstReplyOf(reference, text)]);
    expect(actual).toBe(expected);
  });
  await fc.assert(property, { numRuns: 300 }).finally(() => reference.http.drain());
  expect(server.kinds().filter((kind) => kind === 'plain').length).toBeGreaterThan(30);
  expect(server.kinds()).toContain('node');
}, 60_000);

it('answers every request of a burst of connections, plain or not', async () => {
  const paths = Array.from({ length: 120 }, (_, index) => `/${index % 2 ? 'fast' : 'other'}/${index}`);
  const clients = paths.map((path, index) => {
    const client = { socket: connect({ port: server.port, host: '127.0.0.1' }), received: '' };
    client.socket.on('data', (chunk) => (client.received += chunk.toString('latin1')));
    client.socket.write(post(path, 'x'.repeat(index % 3 ? 5 : 200_000) + index));
    return client;
  });
  await eventually(() => {
    const ends = clients.map(({ received }) => /x(\d+)"}$/.exec(received.slice(-10))?.[1]);
    expect(ends).toEqual(paths.map((_, index) => String(index)));
  });
  expect(clients.flatMap(({ received }) => urlsIn(received))).toEqual(paths);
});

it("leaves a connection to Node's server from its first request that is not plain", async () => {
  const client = await server.open();
  const paths = ['/fast/a', '/fast/a', '/fast/b', '/other', '/fast/c'];
  for (const [index, path] of paths.entries()) {
    client.socket.write(post(path, `body ${index}`));
    await eventually(() => expect(client.received).toContain(`"body ${index}"`));
  }
  expect(urlsIn(client.received)).toEqual(paths);
  expect(server.kinds()).toEqual(['plain', 'plain', 'plain', 'node', 'node']);
});

it.each([5, 300_000])('answers in order the requests of %i bytes that come while one runs', async (bytes) => {
  const [release, client] = [server.hold(), await server.open()];
  client.socket.write(post('/fast/first'));
  await eventually(() => expect(server.kinds()).toEqual(['plain']));
  const body = Array.from({ length: bytes / 5 }, (_, index) => String(index).padStart(5)).join('');
  client.socket.write(post('/fast/second', body) + post('/fast/third'));
  await sleep(50);
  release();
  await eventually(() =>
    expect(urlsIn(client.received)).toEqual(['/fast/first', '/fast/second', '/fast/third']),
  );
  expect(client.received.includes(body)).toBe(true);
});

it.each(['', post('/fast/first')])(
  'does not read a large body before it is wanted, after %j',
  async (before) => {
    const client = await server.open();
    let release = server.hold();
    if (before) {
      client.socket.write(before);
      await eventually(() => expect(server.seen).toHaveLength(1));
    }
    client.socket.write(post('/fast/upload', 'x'.repeat(16 * MIB)));
    await sleep(50);
    if (before) {
      release();
      release = server.hold();
    }
    await eventually(() => expect(server.kinds()).toContain('node'));
    await sleep(100);
    expect(server.seen[0].socket.bytesRead).toBeLessThan(MIB);
    client.socket.destroy();
    release();
  },
);

it.each(['reads it', 'leaves'])('counts a large reply until its client %s', async (action) => {
  const client = await server.open();
  client.socket.pause().write(post('/fast/large'));
  await eventually(() => expect(server.memory.usage('replies').held).toBe(32 * MIB));
  if (action === 'leaves') client.socket.destroy();
  else {
    client.socket.resume();
    await eventually(() => expect(client.received.length).toBeGreaterThan(32 * MIB));
  }
  await eventually(() => expect(server.memory.usage('replies').held).toBe(0));
  expect(server.kinds()).toEqual(['plain']);
});

it('notices a client that has left, and at shutdown answers the calls under way and closes the rest', async () => {
  const [idle, busy, gone] = [await server.open(), await server.open(), await server.open()];
  idle.socket.write(post('/fast/idle'));
  await once(idle.socket, 'data');
  const release = server.hold();
  gone.socket.end(post('/fast/gone'));
  await eventually(() => expect(server.seen[1].socket.destroyed).toBe(true));
  busy.socket.write(post('/fast/busy'));
  await eventually(() => expect(server.kinds()).toEqual(['plain', 'plain', 'plain']));
  const drained = server.http.drain();
  await idle.closed;
  release();
  await Promise.all([busy.closed, drained]);
  expect(busy.received).toMatch(/Connection: close.*"\/fast\/busy"/s);
});
