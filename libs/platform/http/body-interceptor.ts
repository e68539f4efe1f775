import { type CallHandler, type ExecutionContext, Injectable, type NestInterceptor } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { finalize, type Observable } from 'rxjs';
import type { Reservation } from '#base/memory';
import { MIB } from './body';
import { BodyReader, type BodyRules } from './body-reader';
import { isMultipart } from './multipart';
import type { Route, SizeLimit } from './route';
import { type GuardedRequest, routeOf } from './route-guard';
import { releaseWhenClosed } from './unread-replies';

const DEFAULT_LIMIT: SizeLimit = { bytes: MIB, message: 'The body of this request may be at most 1 MiB' };
/** JSON is held as bytes, text, values and the event made of them; a form as bytes, parts and a compiler's copy. */
const WEIGHTS = { json: 8, multipart: 3, raw: 1 };

export type RequestWithBody = GuardedRequest & { takeBody(): Promise<Buffer> };

function rulesOf({ json, multipart, limit = DEFAULT_LIMIT }: Route, request: GuardedRequest): BodyRules {
  const isForm = isMultipart(request.headers['content-type']);
  const unlessForm = json ? WEIGHTS.json : WEIGHTS.raw;
  return {
    limit,
    use: request.caller ? 'bodies' : 'anonymous_bodies',
    weight: multipart && isForm ? WEIGHTS.multipart : unlessForm,
  };
}

/** Lets `@Input` take the body, and counts it until the handler has finished and the reply has gone. */
@Injectable()
export class BodyInterceptor implements NestInterceptor {
  constructor(private readonly bodies: BodyReader) {}

  intercept(context: ExecutionContext, next: CallHandler<unknown>): Observable<unknown> {
    const request = context.switchToHttp().getRequest<RequestWithBody>();
    const response = context.switchToHttp().getResponse<FastifyReply>().raw;
    let held: Reservation | undefined;
    request.takeBody = async () => {
      const rules = rulesOf(routeOf(context), request);
      const { bytes, reservation } = await this.bodies.read(request.raw, response, rules);
      held = reservation;
      return bytes;
    };
    return next.handle().pipe(finalize(() => held && releaseWhenClosed(response, held)));
  }
}
