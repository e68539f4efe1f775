import { parse } from 'node:querystring';
import { Injectable } from '@nestjs/common';
import { MemoryBudget, type Reservation } from '#base/memory';
import { WorkThreads } from '#base/threads';
import type { Caller } from '#platform/access';
import { tooLarge } from './body';
import { jsonOf, type RouteRequest, rulesOf } from './body-interceptor';
import { type InputOf, inputOf } from './input';
import { PageMemory } from './page-memory';
import { asReply, JSON_TYPE, jsonTextOf } from './reply';
import type { Route } from './route';

const WAIT_FOR_MEMORY_MS = 1000;

/** A request that is whole, and whose route and caller are known. */
export interface DirectRequest {
  caller: Caller;
  environment: string;
  /** As the router would give them. */
  params: Record<string, string>;
  url: URL;
  headers: Record<string, string>;
  body: Uint8Array;
}

export interface DirectReply {
  status: number;
  headers: Record<string, string>;
  body: Uint8Array;
}

/** Runs a route's handler with no server in between, under the limits, validation and memory rules of any request. */
@Injectable()
export class DirectRequests {
  constructor(
    private readonly memory: MemoryBudget,
    private readonly pages: PageMemory,
    private readonly threads: WorkThreads,
  ) {}

  /** It checks no right, and throws what the route would have answered with as an error. */
  async answer<R extends Route>(
    route: R,
    { caller, environment, params, url: { pathname, search }, headers, body }: DirectRequest,
    handle: (input: InputOf<R>) => unknown,
  ): Promise<DirectReply> {
    let held: Reservation | undefined;
    let admission: Pick<Reservation, 'release'> | undefined;
    const url = pathname + search;
    const request: RouteRequest = {
      caller,
      environment,
      url,
      params,
      query: parse(search.slice(1), '&', '=', { maxKeys: 0 }),
      headers,
      raw: { url, headers },
      takeBody: async () => {
        const { limit, use, weight } = rulesOf(route, request);
        if (body.length > limit.bytes) throw tooLarge(limit);
        held = await this.memory.reserve(
          use,
          body.length * weight,
          "this request's body",
          WAIT_FOR_MEMORY_MS,
        );
        return Buffer.from(body.buffer, body.byteOffset, body.length);
      },
      takeJson: () => jsonOf(request, route, this.threads),
      admit: async (work) => {
        admission ??= await this.pages.admit(work);
      },
    };
    try {
      const reply = asReply(await handle((await inputOf(route, request)) as InputOf<R>));
      const status = reply.status ?? Number(Object.keys(route.replies)[0]);
      const json = jsonTextOf(reply.body, admission !== undefined);
      if (json === undefined)
        return {
          status,
          headers: reply.headers,
          body: Buffer.from((reply.body ?? '') as string | Uint8Array),
        };
      return {
        status,
        headers: { ...reply.headers, 'content-type': JSON_TYPE },
        body: Buffer.from(await json),
      };
    } finally {
      admission?.release();
      held?.release();
    }
  }
}
