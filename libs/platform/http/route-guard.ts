import { type CanActivate, type ExecutionContext, Injectable } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { DEFAULT_ENVIRONMENT } from '#base/environments';
import { type Caller, requireRight, TokenVerifier } from '#platform/access';
import { Environments, requireEnvironmentAccess, requireEveryEnvironment } from '#platform/environments';
import { ROUTE, type Route } from './route';

export type GuardedRequest = FastifyRequest & { caller?: Caller; environment?: string };

export function routeOf(context: ExecutionContext): Route {
  return Reflect.getMetadata(ROUTE, context.getHandler()) as Route;
}

/** Checks the token, the right and the environment before any of the body is read. */
@Injectable()
export class RouteGuard implements CanActivate {
  constructor(
    private readonly tokens: TokenVerifier,
    private readonly environments: Environments,
  ) {}

  async canActivate(context: ExecutionContext): Promise<boolean> {
    const route = routeOf(context);
    const request = context.switchToHttp().getRequest<GuardedRequest>();
    await this.identify(request, route);
    const { caller } = request;
    if (route.scope === 'installation' && caller) requireEveryEnvironment(caller);
    if (route.scope) return true;

    const { environment = DEFAULT_ENVIRONMENT } = request.params as { environment?: string };
    if (caller) requireEnvironmentAccess(caller, environment);
    await this.environments.require(environment);
    request.environment = environment;
    return true;
  }

  private async identify(request: GuardedRequest, { access, signatureHeader }: Route): Promise<void> {
    if (access === 'public') return;
    if (signatureHeader && request.headers[signatureHeader] && !request.headers.authorization) return;
    request.caller = await this.tokens.verify(request.headers.authorization);
    if (access !== 'token') requireRight(request.caller, access);
  }
}

/** For a guard that runs after RouteGuard, on a route that works in an environment. */
export function scopedRequestOf(
  context: ExecutionContext,
): GuardedRequest & { environment: string; params: { name: string } } {
  return context.switchToHttp().getRequest();
}
