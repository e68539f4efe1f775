import { FastifyAdapter } from '@nestjs/platform-fastify';
import type { FastifyReply, FastifyServerOptions } from 'fastify';
import { DEFAULT_ENVIRONMENT, environmentPath } from '#base/environments';
import type { Logger } from '#base/logging';
import { type MemoryBudget, SMALL_BYTES } from '#base/memory';
import {
  errorReply,
  flagParameter,
  type GuardedRequest,
  holdUntilRead,
  type Proxies,
  requestIdOf,
} from '#platform/http';
import { sendError } from './error.filter';
import type { HttpServer } from './http-server';

/** Handlers write links from the root, and know nothing of the environment or the address that clients use. */
function rebaseLinks(reply: FastifyReply, base: string): void {
  for (const name of ['location', 'link']) {
    const value = reply.getHeader(name);
    if (typeof value === 'string')
      reply.header(
        name,
        value.replace(/(?<=^<?)(?=\/)/, () => base),
      );
  }
}

/** Routes are checked with Zod. Fastify would load its own compilers regardless, which takes 45 ms of every start. */
function noSchemas(): never {
  throw new Error("Fastify's schemas are not in use");
}

/** Fastify on our own HTTP server, leaving each route to read its body itself. */
export function createHttpAdapter(
  httpServer: HttpServer,
  { memory, proxies }: { memory: MemoryBudget; proxies: Proxies },
  logger: Logger,
): FastifyAdapter {
  const options: FastifyServerOptions = {
    serverFactory: (handler) => {
      httpServer.framework = handler;
      return httpServer.server;
    },
    schemaController: { compilersFactory: { buildValidator: noSchemas, buildSerializer: noSchemas } },
    genReqId: requestIdOf,
    routerOptions: { ignoreTrailingSlash: true, maxParamLength: 2048 },
    frameworkErrors: (error, request, reply) => sendError(error, request, reply, logger),
    clientErrorHandler: (error, socket) => httpServer.refuse(error, socket),
  };
  const adapter = new FastifyAdapter(options);
  const fastify = adapter.getInstance();
  // A method that Fastify takes to have no body is not parsed at all, so no content type can be refused.
  for (const method of fastify.supportedMethods)
    fastify.addHttpMethod(method, { hasBody: false, overrideExisting: true });
  fastify.addHook('onRequest', (request, reply, done) => {
    reply.headers({ 'x-request-id': request.id, 'x-content-type-options': 'nosniff' });
    done();
  });
  fastify.addHook('onSend', (request, reply, payload: string | Buffer | object | null, done) => {
    const { environment = DEFAULT_ENVIRONMENT } = request as GuardedRequest;
    rebaseLinks(reply, proxies.linkBase(request.raw) + environmentPath(environment));
    const bytes = typeof payload === 'string' || Buffer.isBuffer(payload) ? payload.length : 0;
    // What needs no token is a file that is in memory once, whoever asks.
    if (bytes <= SMALL_BYTES || !(request as GuardedRequest).caller) return done(null, payload);
    // A write has happened by now, so only a read can be refused.
    const reservation =
      request.method === 'GET' ? memory.tryReserve('replies', bytes) : memory.charge('replies', bytes);
    if (reservation) {
      holdUntilRead(reply.raw, reservation);
      return done(null, payload);
    }
    const refusal = errorReply(memory.refuse('replies', 'this reply'), request.id, logger);
    for (const name of ['etag', 'link', 'content-disposition']) reply.removeHeader(name);
    reply.status(refusal.status).headers(refusal.headers);
    done(null, refusal.body);
  });
  fastify.addHook('onResponse', (request, reply, done) => {
    const { id, method, routeOptions, caller } = request as GuardedRequest;
    // The route and not the URL, whose query may hold a reason or a webhook sender's token.
    const fields = {
      request_id: id,
      method,
      route: routeOptions.url,
      params: request.params,
      status: reply.statusCode,
      actor: caller?.id,
      duration_ms: Math.round(reply.elapsedTime),
    };
    const isRoutine =
      (method === 'GET' || method === 'HEAD' || reply.statusCode === 202) && reply.statusCode < 400;
    const reveals =
      reply.statusCode === 200 &&
      flagParameter.safeParse((request.query as { reveal?: unknown }).reveal).data;
    if (reveals) logger.info(fields, 'Secrets revealed');
    else logger[isRoutine ? 'debug' : 'info'](fields, 'Request answered');
    done();
  });
  return adapter;
}
