import { once } from 'node:events';
import { createServer, request, type RequestListener, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { prints } from '../support/guests';
import { useCli } from './cli';

describe('what stands at ANNAL_URL', () => {
  const cli = useCli();
  const { run, refuses } = cli;
  const servers: Server[] = [];
  let name: string;

  async function listen(answer: RequestListener) {
    const server = createServer(answer).listen(0, '127.0.0.1');
    servers.push(server);
    await once(server, 'listening');
    return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  }

  /** Passes requests on from under /annal, each after the wait that its path is given. */
  const proxy = async (waitMs: (path: string) => number) =>
    `${await listen((incoming, reply) => {
      const { method, headers, url = '' } = incoming;
      if (!url.startsWith('/annal/')) return void reply.writeHead(404).end();
      const pass = () =>
        incoming.pipe(
          request(cli.api.url + url.slice('/annal'.length), { method, headers }, (answer) =>
            answer.pipe(reply.writeHead(answer.statusCode!, answer.headers)),
          ).on('error', () => reply.destroy()),
        );
      setTimeout(pass, waitMs(url));
    })}/annal`;

  beforeAll(async () => {
    cli.file('one.wasm', await prints('one'));
    name = await cli.api.create(await prints('one'));
  });
  afterAll(() => servers.forEach((server) => server.close().closeAllConnections()));

  it('is not Annal because it answers 200, and is sent no change', async () => {
    const writes: string[] = [];
    const ANNAL_URL = await listen(({ method, url }, reply) => {
      if (method !== 'GET') writes.push(url!);
      reply.writeHead(200, { 'x-request-id': '1', 'x-content-type-options': 'nosniff' }).end('{"ok":true}');
    });
    for (const command of [
      'deploy one.wasm --verify',
      'pause a --json',
      'delete a',
      'list',
      'invoke a -d 1 --async',
    ])
      await refuses(command.split(' '), 3, "is not Annal's", { ANNAL_URL });
    expect(writes).toEqual(['/functions/v1/invoke/a']);
  });

  it('is not Annal because its errors look alike, or because one route answers', async () => {
    const ANNAL_URL = await listen(({ method }, reply) =>
      reply.writeHead(method === 'GET' ? 404 : 200).end('{"error":"No","code":"NOT_FOUND","message":"No"}'),
    );
    for (const command of ['get', 'delete'])
      await refuses([command, 'a'], 3, "is not Annal's", { ANNAL_URL });
  });

  it.each([
    [502, 'list'],
    [503, 'delete a'],
    [504, 'invoke a -d 1'],
  ])("is unavailable at a proxy's %d", async (status, command) => {
    const ANNAL_URL = await listen((_, reply) => reply.writeHead(status).end('<html>'));
    await refuses(command.split(' '), 3, `is unavailable: a proxy answered for it, with status ${status}`, {
      ANNAL_URL,
    });
  });

  it('times out before a reply or in the middle of one', async () => {
    const silent = [await listen(() => undefined), await listen((_, reply) => void reply.write('{'))];
    for (const ANNAL_URL of silent)
      await refuses(['list'], 3, 'the request timed out', { ANNAL_URL, ANNAL_TIMEOUT: '0.4s' });
  });

  it('may take its time over a call or a replay', async () => {
    const variables = {
      ANNAL_URL: await proxy((path) => (path.includes('whoami') ? 0 : 4500)),
      ANNAL_TIMEOUT: '4s',
    };
    const commands = [`invoke ${name} -d 1`, `replay ${name} --version 1`, `get ${name}`];
    const results = await Promise.all(commands.map((command) => run(command.split(' '), variables)));
    expect(results).toMatchObject([
      { code: 0, stdout: 'one' },
      { code: 6, stderr: expect.stringContaining('no recording') },
      { code: 3, stderr: expect.stringContaining('no answer for 4 s') },
    ]);
  });

  it('is sent every digit of a number, and has every digit printed', async () => {
    const data = '{"id":9007199254740993,"amount":1.000000000000000001,"price":3.10}';
    const bodies: string[] = [];
    const ANNAL_URL = await listen((incoming, reply) => {
      incoming.on('data', (chunk) => bodies.push(String(chunk)));
      const isGreeting = incoming.url === '/whoami/v1';
      reply.end(isGreeting ? '{"subject":"s","rights":[]}' : `{"name":"n","data":${data},"metadata":{}}`);
    });
    const created = await run(['entities', 'create', 't', 'n', '-d', data, '--json'], { ANNAL_URL });
    expect([bodies.join(''), created.stdout]).toEqual(Array(2).fill(expect.stringContaining(data)));
    expect((await run(['entities', 'get', 'e'], { ANNAL_URL })).stdout).toContain(
      '"amount": 1.000000000000000001,',
    );
  });

  it('may have a sub-path', async () => {
    const url = await proxy(() => 0);
    const { stdout } = await run(['deploy', 'one.wasm'], { ANNAL_URL: `${url}/` });
    expect(stdout).toContain(`URL     ${url}/functions/v1/invoke/one\n`);
  });

  it('ignores the address that Kubernetes puts in ANNAL_PORT', async () => {
    expect(await run(['get', name], { ANNAL_PORT: 'tcp://127.0.0.1:1' })).toMatchObject({
      code: 0,
      stderr: expect.stringMatching(/^warning: ANNAL_PORT is ignored.*\n$/),
    });
  });

  it("warns of a variable that is neither the client's nor the server's", async () => {
    const { code, stderr } = await run(['list'], {
      ANNAL_SERVER_URL: 'x',
      ANNAL_TOKN: 'x',
      ANNAL_MONGODB_URL: 'x',
      ANNAL_MAX_THREADS: '4',
      ANNAL_SOURCE_MONGO_URL_FILE: cli.file('source-url', 'mongodb://127.0.0.1/unused'),
      ANNAL_SERVICE_HOST: 'x',
    });
    const pairs = stderr
      .trimEnd()
      .split('\n')
      .map((line) =>
        line
          .match(/ANNAL_\w+/g)
          ?.slice(0, 2)
          .join(' '),
      );
    expect([code, pairs.sort()]).toEqual([
      0,
      ['ANNAL_MONGODB_URL ANNAL_MONGO_URL', 'ANNAL_SERVER_URL ANNAL_URL', 'ANNAL_TOKN ANNAL_TOKEN'],
    ]);
  });
});
