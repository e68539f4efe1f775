import { type CanActivate, type ExecutionContext, Injectable } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { type Caller, requireRight, TokenVerifier } from '#platform/access';
import { ROUTE, type Route } from './route';

export type GuardedRequest = FastifyRequest & { caller?: Caller };

export function routeOf(context: ExecutionContext): Route {
  return Reflect.getMetadata(ROUTE, context.getHandler()) as Route;
}

/** Checks the token and the right before any of the body is read. */
@Injectable()
export class RouteGuard implements CanActivate {
  constructor(private readonly tokens: TokenVerifier) {}

  async canActivate(context: ExecutionContext): Promise<boolean> {
    const { access, signatureHeader } = routeOf(context);
    if (access === 'public') return true;
    const request = context.switchToHttp().getRequest<GuardedRequest>();
    if (signatureHeader && request.headers[signatureHeader] && !request.headers.authorization) return true;
    request.caller = await this.tokens.verify(request.headers.authorization);
    if (access !== 'token') requireRight(request.caller, access);
    return true;
  }
}
