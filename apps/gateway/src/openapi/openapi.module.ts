import { readFileSync } from 'node:fs';
import { Controller, Module } from '@nestjs/common';
import { DiscoveryModule, DiscoveryService } from '@nestjs/core';
import { z } from 'zod';
import { invokeRoute } from '#features/invocations';
import { Input, type InputOf, Proxies, type ResultOf, ROUTE, type Route, route, Serve } from '#platform/http';
import { DocsController } from './docs.controller';
import { type OpenApiDocument, openApiDocument } from './document';

const document = route({
  id: 'getOpenApi',
  tag: 'Operations',
  summary: 'This document',
  method: 'GET',
  path: '/openapi.json',
  access: 'public',
  scope: 'caller',
  replies: { 200: z.object({ openapi: z.string() }) },
});

function routesOf(controller: { prototype: unknown }): Route[] {
  return Object.values(Object.getOwnPropertyDescriptors(controller.prototype)).flatMap(
    ({ value }) => (Reflect.getMetadata(ROUTE, Object(value) as object) as Route | undefined) ?? [],
  );
}

@Controller()
class OpenApiController {
  private built?: OpenApiDocument;

  constructor(
    private readonly discovery: DiscoveryService,
    private readonly proxies: Proxies,
  ) {}

  @Serve(document)
  document(@Input() { request }: InputOf<typeof document>): ResultOf<typeof document> {
    this.built ??= this.build();
    // Without this, a client takes the paths to start at the host's root.
    const url = this.proxies.linkBase(request);
    return { ...this.built, ...(url && { servers: [{ url }] }) };
  }

  private build(): OpenApiDocument {
    const served = this.discovery
      .getControllers()
      .flatMap(({ metatype }) => (metatype ? routesOf(metatype) : []));
    const { version } = JSON.parse(readFileSync(require.resolve('#package'), 'utf8')) as { version: string };
    const isOperational = ({ tag }: Route): number => Number(tag === 'Operations');
    return openApiDocument(
      [...served, invokeRoute].sort((a, b) => isOperational(a) - isOperational(b)),
      version,
    );
  }
}

@Module({ imports: [DiscoveryModule], controllers: [OpenApiController, DocsController] })
export class OpenApiModule {}
