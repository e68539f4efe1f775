import { type CallHandler, type ExecutionContext, Injectable, type NestInterceptor } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { map, type Observable } from 'rxjs';

/** What a handler returns when it needs headers, or a status other than its route's first. */
export class Reply<Body> {
  constructor(
    readonly body: Body,
    readonly headers: Record<string, string> = {},
    readonly status?: number,
  ) {}

  with(headers: Record<string, string>): Reply<Body> {
    return new Reply(this.body, { ...this.headers, ...headers }, this.status);
  }
}

export function versioned<Body>(body: Body, version: number, status?: number): Reply<Body> {
  return new Reply(body, { etag: `"${version}"` }, status);
}

@Injectable()
export class ReplyInterceptor implements NestInterceptor {
  intercept(context: ExecutionContext, next: CallHandler<unknown>): Observable<unknown> {
    return next.handle().pipe(
      map((result) => {
        if (!(result instanceof Reply)) return result;
        const reply = context.switchToHttp().getResponse<FastifyReply>().headers(result.headers);
        if (result.status) reply.status(result.status);
        return result.body as unknown;
      }),
    );
  }
}
