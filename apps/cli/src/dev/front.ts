import { once } from 'node:events';
import { createServer, type IncomingMessage, request, type Server, type ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { codeOf } from '#base/errors';
import type { Client } from '../client/client';
import { CliError } from '../errors';

export const TICK_PATH = '/__scheduled';

/** What the front passes requests to. While the source has faults, there is only their text. */
export type Backend = { client: Client; name: string; isWebhook: boolean } | { fault: string };

async function forward(incoming: IncomingMessage, outgoing: ServerResponse, backend: Backend): Promise<void> {
  if ('fault' in backend) {
    outgoing.writeHead(500, {
      'content-type': 'text/plain; charset=utf-8',
      'x-content-type-options': 'nosniff',
    });
    return void outgoing.end(`${backend.fault}\n`);
  }
  const { client, name, isWebhook } = backend;
  const { url = '/', method } = incoming;
  const prefix = `/functions/v1/${isWebhook ? 'webhook' : 'invoke'}/${name}`;
  // A link that the function has made from X-Forwarded-Prefix has the prefix already.
  const subPath = url.startsWith(`${prefix}/`) ? url.slice(prefix.length) : url;
  const route =
    url === TICK_PATH
      ? { method: 'POST', path: `/functions/v1/${name}/tick` }
      : { method, path: prefix + (isWebhook ? subPath.replace(/^[^?]*/, '') : subPath) };
  // With a token, an error's reply has its message.
  const headers = { authorization: `Bearer ${await client.credentials.token()}`, ...incoming.headers };
  const sent = request(client.target.url, { ...route, headers });
  incoming.pipe(sent);
  const [reply] = (await once(sent, 'response')) as [IncomingMessage];
  await pipeline(reply, outgoing.writeHead(reply.statusCode ?? 502, reply.rawHeaders));
}

/** Serves the function at the root of a port on this machine, with no token. A request waits for a build that is under way. */
export async function startFront(port: number, backend: () => Promise<Backend>): Promise<Server> {
  const server = createServer((incoming, outgoing) => {
    backend()
      .then((current) => forward(incoming, outgoing, current))
      .catch(() => outgoing.destroy());
  });
  try {
    await once(server.listen(port, '127.0.0.1'), 'listening');
    return server;
  } catch (error) {
    if (codeOf(error) === 'EADDRINUSE')
      throw new CliError(`Port ${port} is in use. Choose another with --port.`);
    throw error;
  }
}
