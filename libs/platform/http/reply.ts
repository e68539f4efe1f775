import { type CallHandler, type ExecutionContext, Injectable, type NestInterceptor } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { mergeMap, type Observable } from 'rxjs';
import { isObject, JsonText, stringifyExact, stringifyInTurns } from '#base/json';
import type { RequestWithBody } from './body-interceptor';

const JSON_TYPE = 'application/json; charset=utf-8';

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

function isJsonBody(body: unknown): body is object {
  return Array.isArray(body) || (isObject(body) && Object.getPrototypeOf(body) === Object.prototype);
}

@Injectable()
export class ReplyInterceptor implements NestInterceptor {
  intercept(context: ExecutionContext, next: CallHandler<unknown>): Observable<unknown> {
    return next.handle().pipe(
      mergeMap(async (result) => {
        const { body, headers, status } =
          result instanceof Reply ? (result as Reply<unknown>) : new Reply(result);
        const http = context.switchToHttp();
        const reply = http.getResponse<FastifyReply>().headers(headers);
        if (status) reply.status(status);
        if (body instanceof JsonText) {
          reply.type(JSON_TYPE);
          return body.text;
        }
        if (!isJsonBody(body)) return body;
        reply.type(JSON_TYPE);
        return http.getRequest<RequestWithBody>().isAdmitted ? stringifyInTurns(body) : stringifyExact(body);
      }),
    );
  }
}
