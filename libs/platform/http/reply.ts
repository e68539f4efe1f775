import { type CallHandler, type ExecutionContext, Injectable, type NestInterceptor } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { mergeMap, type Observable } from 'rxjs';
import { isObject, JsonText, stringifyExact, stringifyInTurns } from '#base/json';
import type { RequestWithBody } from './body-interceptor';

export const JSON_TYPE = 'application/json; charset=utf-8';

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

export function asReply(result: unknown): Reply<unknown> {
  return result instanceof Reply ? result : new Reply(result);
}

/** Undefined for a body that is not JSON. One that was admitted as large is written in turns. */
export function jsonTextOf(body: unknown, isAdmitted = false): string | Promise<string> | undefined {
  if (body instanceof JsonText) return body.text;
  if (!isJsonBody(body)) return undefined;
  return isAdmitted ? stringifyInTurns(body) : stringifyExact(body);
}

@Injectable()
export class ReplyInterceptor implements NestInterceptor {
  intercept(context: ExecutionContext, next: CallHandler<unknown>): Observable<unknown> {
    return next.handle().pipe(
      mergeMap(async (result) => {
        const { body, headers, status } = asReply(result);
        const http = context.switchToHttp();
        const reply = http.getResponse<FastifyReply>().headers(headers);
        if (status) reply.status(status);
        const json = jsonTextOf(body, http.getRequest<RequestWithBody>().isAdmitted);
        if (json === undefined) return body;
        reply.type(JSON_TYPE);
        return json;
      }),
    );
  }
}
