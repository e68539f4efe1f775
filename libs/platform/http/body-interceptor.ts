import { type CallHandler, type ExecutionContext, Injectable, type NestInterceptor } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { finalize, type Observable } from 'rxjs';
import { MemoryBudget, type Reservation } from '#base/memory';
import { WorkThreads } from '#base/threads';
import { Settings } from '#platform/settings';
import { MIB } from './body';
import { BodyReader, type BodyRules } from './body-reader';
import { codingOf, decode, refuseUnlabelledGzip } from './content-coding';
import { isLargeJson, parseJsonBody } from './json-body';
import { isMultipart } from './multipart';
import { PageMemory } from './page-memory';
import type { FormLimits, Route, SizeLimit } from './route';
import { type GuardedRequest, routeOf } from './route-guard';
import { releaseWhenClosed } from './unread-replies';

const DEFAULT_LIMIT: SizeLimit = { bytes: MIB, message: 'The body of this request may be at most 1 MiB' };
/** JSON is held as bytes, text, values and the event made of them; a form as bytes, parts and a compiler's copy. */
const WEIGHTS = { json: 8, multipart: 3, raw: 1 };

/** What a route's input is made of, however the request came. */
export interface RouteRequest extends Pick<
  GuardedRequest,
  'url' | 'params' | 'query' | 'headers' | 'caller' | 'environment'
> {
  raw: Pick<GuardedRequest['raw'], 'url' | 'headers'>;
  takeBody(): Promise<Buffer>;
  takeJson(): Promise<unknown>;
  /** Known once the body has been taken. */
  formLimits?: FormLimits;
  /** Waits for room for large work, which is counted until the reply has been made. */
  admit(work: string): Promise<void>;
  isAdmitted?: true;
}

export type RequestWithBody = GuardedRequest & RouteRequest;

export function rulesOf({ json, multipart, limit = DEFAULT_LIMIT }: Route, request: RouteRequest): BodyRules {
  const isForm = isMultipart(request.headers['content-type']);
  const unlessForm = json ? WEIGHTS.json : WEIGHTS.raw;
  return {
    limit: request.formLimits ?? limit,
    use: request.caller ? 'bodies' : 'anonymous_bodies',
    weight: multipart && isForm ? WEIGHTS.multipart : unlessForm,
  };
}

export async function jsonOf(request: RouteRequest, route: Route, threads: WorkThreads): Promise<unknown> {
  const bytes = await request.takeBody();
  if (route.limit?.compactBytes && isLargeJson(bytes)) await request.admit('this much JSON');
  return parseJsonBody(bytes, route, threads);
}

/** Lets `@Input` take the body, and counts what a request holds until its handler has finished and its reply has gone. */
@Injectable()
export class BodyInterceptor implements NestInterceptor {
  constructor(
    private readonly bodies: BodyReader,
    private readonly pages: PageMemory,
    private readonly threads: WorkThreads,
    private readonly memory: MemoryBudget,
    private readonly settings: Settings,
  ) {}

  intercept(context: ExecutionContext, next: CallHandler<unknown>): Observable<unknown> {
    const request = context.switchToHttp().getRequest<RequestWithBody>();
    const response = context.switchToHttp().getResponse<FastifyReply>().raw;
    let held: Reservation | undefined;
    let admission: Pick<Reservation, 'release'> | undefined;
    request.takeBody = async () => {
      const route = routeOf(context);
      request.formLimits = route.formLimits?.(this.settings);
      const rules = rulesOf(route, request);
      // Other bytes are a function's input, which it gets as they were sent and signed.
      const isParsed = !!(route.json ?? route.multipart);
      const coding = isParsed ? codingOf(request.headers['content-encoding']) : undefined;
      const body = await this.bodies.read(request.raw, response, rules);
      held = body.reservation;
      if (coding) return decode(body, coding, rules, this.memory);
      if (isParsed) refuseUnlabelledGzip(body.bytes);
      return body.bytes;
    };
    request.admit = async (work) => {
      admission ??= await this.pages.admit(work);
      request.isAdmitted = true;
    };
    request.takeJson = () => jsonOf(request, routeOf(context), this.threads);
    return next.handle().pipe(
      finalize(() => {
        admission?.release();
        if (held) releaseWhenClosed(response, held);
      }),
    );
  }
}
