import { Controller, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { AnnalError } from '#base/errors';
import { timeOrderedId } from '#base/ids';
import { AFFINITY_HEADER, FunctionRegistry, notCallable, triggerAs } from '#features/functions';
import {
  GUARD_HEADERS,
  guestHeaders,
  type GuestReply,
  type GuestRequest,
  headerPairs,
  Invoker,
  mediaTypeOf,
  RateLimits,
} from '#features/invocations';
import { requireMayInvoke } from '#platform/access';
import { Input, type InputOf, Reply, type ResultOf, Serve } from '#platform/http';
import { tickPayload } from '../intake';
import * as routes from './routes';

type TickInput = InputOf<typeof routes.runTick>;

@Controller()
export class TicksController {
  constructor(
    private readonly registry: FunctionRegistry,
    private readonly invoker: Invoker,
    private readonly rates: RateLimits,
  ) {}

  @Serve(routes.runTick)
  async run(
    @Input() input: TickInput,
    @Res({ passthrough: true }) response: FastifyReply,
  ): Promise<ResultOf<typeof routes.runTick>> {
    const headers = GUARD_HEADERS.slice();
    try {
      const { status, body } = await this.tick(input, headers);
      return new Reply(body, { 'content-type': await mediaTypeOf(body) }, status);
    } finally {
      response.headers(Object.fromEntries(headerPairs(headers)));
    }
  }

  /** Adds to `headers` as it learns them, so that an error carries them too. */
  private async tick(
    { environment, params: { name }, caller, request }: TickInput,
    headers: string[],
  ): Promise<GuestReply> {
    requireMayInvoke(caller, name);
    await this.registry.whenLoaded();
    const { [AFFINITY_HEADER]: affinity } = guestHeaders(request.headers);
    const hint = affinity === undefined ? undefined : { [AFFINITY_HEADER]: affinity };
    const state = this.registry.resolve(environment, name, { headers: hint });
    if (!state) throw notCallable(name, this.registry.named(environment, name));
    this.rates.admit(state, headers);

    const now = Date.now();
    const cron = triggerAs('Schedule', state.trigger)?.cron ?? '';
    const call: GuestRequest = {
      ...tickPayload(cron, now, now),
      id: timeOrderedId(),
      trigger: 'schedule',
      userId: caller.id,
    };
    // So that the rollout counts it once.
    if (state.rollout) Object.assign(call.headers, hint);
    headers.push('x-invocation-id', call.id, 'x-function-version', String(state.version));
    const { reply, failure } = await this.invoker.invoke(state, call, undefined, request.socket);
    if (!reply) throw new AnnalError(failure.code, failure.message);
    return reply;
  }
}
