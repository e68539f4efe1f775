import { Injectable, type OnModuleInit } from '@nestjs/common';
import { qualified } from '#base/environments';
import { Logger } from '#base/logging';
import { headerPairs, headerText, INVOKE_PREFIX, invokeRoute, Invoker } from '#features/invocations';
import { KeyValues, kvRoutes, valueHeadersOf } from '#features/kv';
import { errorReply } from '#platform/http';
import type { HttpResponse, InternalHost, InternalRequest } from '#sandbox';
import { callerOf, forbidden, type Guest } from './domain/guest';
import { plainKeyIn } from './domain/paths';
import { GuestCalls } from './guest-calls';
import { OpenRoutes } from './open-routes';

const CLOSED = 'closed';
const ONE_KEY = /^\/kv\/v1\/default\/./;

/** `route` is an OpenAPI operation id, or `closed`. */
export type RequestObserver = (route: string, status: number) => void;

/** As a guest gets a network's: text, with repeats joined. */
function joined(headers: string[]): Record<string, string> {
  const byName = new Map<string, string>();
  for (const [name, bytes] of headerPairs(headers)) {
    const value = headerText(bytes);
    byName.set(name, byName.has(name) ? `${byName.get(name)}, ${value}` : value);
  }
  return Object.fromEntries(byName);
}

/** A class, since one is made for every call and most calls never use it. */
class GuestConnection implements InternalHost, Guest {
  constructor(
    private readonly api: InternalApi,
    readonly state: Guest['state'],
    readonly request: Guest['request'],
  ) {}

  answer(request: InternalRequest): Promise<HttpResponse> {
    return this.api.answer(this, request);
  }

  readNow(url: string): HttpResponse | undefined {
    return this.api.readNow(this, url);
  }

  isQuickRead(method: string, { pathname }: URL): boolean {
    return method === 'GET' && ONE_KEY.test(pathname);
  }
}

/** Answers what running functions ask of http://annal.internal. */
@Injectable()
export class InternalApi implements OnModuleInit {
  private observer?: RequestObserver;

  constructor(
    private readonly invoker: Invoker,
    private readonly routes: OpenRoutes,
    private readonly calls: GuestCalls,
    private readonly values: KeyValues,
    private readonly logger: Logger,
  ) {}

  onModuleInit(): void {
    this.invoker.connectTo((state, request) => new GuestConnection(this, state, request));
  }

  observe(observer: RequestObserver): void {
    this.observer = observer;
  }

  /** What `answer` would say to the plainest read of a key that is there. Routing and waiting cost more than the read. */
  readNow({ state }: Guest, url: string): HttpResponse | undefined {
    const key = plainKeyIn(url);
    try {
      const entry = key && this.values.getNow(qualified(state.environment_id, state.config.kv), key);
      if (!entry) return undefined;
      this.observer?.(kvRoutes.get.id, 200);
      return { status: 200, headers: valueHeadersOf(entry), body: entry.value };
    } catch {
      // `answer` meets the same error, and words it.
      return undefined;
    }
  }

  async answer(guest: Guest, request: InternalRequest): Promise<HttpResponse> {
    const { method, url, headers, body } = request;
    const learnt: string[] = [];
    let route = CLOSED;
    let response: HttpResponse;
    try {
      if (url.pathname.startsWith(INVOKE_PREFIX)) {
        route = invokeRoute.id;
        const reply = await this.calls.answer(guest, request, learnt);
        response = { status: reply.status, headers: joined([...learnt, ...reply.headers]), body: reply.body };
      } else {
        const found = this.routes.find(method === 'HEAD' ? 'GET' : method, url.pathname);
        if (!found) throw closed(guest, request);
        const { open, params } = found;
        route = open.route.id;
        const environment = guest.state.environment_id;
        response = await open.answer(guest, {
          caller: callerOf(guest),
          environment,
          params,
          url,
          headers,
          body,
        });
      }
    } catch (error) {
      const reply = errorReply(error, guest.request.id, this.logger);
      response = {
        ...reply,
        headers: { ...joined(learnt), ...reply.headers },
        body: Buffer.from(reply.body),
      };
    }
    this.observer?.(route, response.status);
    return method === 'HEAD' ? { ...response, body: new Uint8Array() } : response;
  }
}

function closed(guest: Guest, { method, url }: InternalRequest): Error {
  return forbidden(
    guest,
    `use ${method} ${url.pathname.slice(0, 200)}`,
    'A function reaches its keys at /kv/v1/default/{key}, and the entities, streams and functions in its config.grants. No grant deletes or rolls back.',
  );
}
