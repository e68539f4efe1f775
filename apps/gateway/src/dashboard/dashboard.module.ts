import { existsSync } from 'node:fs';
import path from 'node:path';
import fastifyStatic from '@fastify/static';
import { Module, type OnModuleInit } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import type { FastifyAdapter } from '@nestjs/platform-fastify';
import type { FastifyInstance } from 'fastify';
import { Logger } from '#base/logging';

/** Relative to this file's place in dist/. */
const FILES = path.join(__dirname, '../../../../dashboard');

const CONTENT_POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
].join('; ');

async function serveFiles(scope: FastifyInstance): Promise<void> {
  scope.addHook('onRequest', (request, reply, done) => {
    // An asset's name holds the hash of its content. The page that names it is read on every visit.
    const isAsset = request.routeOptions.url?.startsWith('/assets/');
    reply.headers({
      'cache-control': isAsset ? 'public, max-age=31536000, immutable' : 'no-cache',
      'content-security-policy': CONTENT_POLICY,
      'referrer-policy': 'no-referrer',
    });
    done();
  });
  // One route for each file, so that any other path still gets the API's 404.
  await scope.register(fastifyStatic, {
    root: FILES,
    wildcard: false,
    globIgnore: ['**/*.gz'],
    preCompressed: true,
    cacheControl: false,
    // Both go by file times, which a package or an image may hold still from one release to the next.
    etag: false,
    lastModified: false,
    decorateReply: false,
  });
}

@Module({})
export class DashboardModule implements OnModuleInit {
  constructor(
    private readonly host: HttpAdapterHost<FastifyAdapter>,
    private readonly logger: Logger,
  ) {}

  onModuleInit(): void {
    const fastify: FastifyInstance = this.host.httpAdapter.getInstance();
    if (existsSync(FILES)) fastify.register(serveFiles);
    else
      this.logger.warn(
        { folder: FILES },
        'The dashboard is not built, so / answers 404. Run `npm run build`.',
      );
  }
}
