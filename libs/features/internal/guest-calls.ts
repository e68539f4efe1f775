import { Injectable } from '@nestjs/common';
import { AnnalError } from '#base/errors';
import { timeOrderedId } from '#base/ids';
import { deferCall, DeliveryIntake } from '#features/deliveries';
import { FunctionRegistry, notCallable, takesDeliveries } from '#features/functions';
import {
  guestHeaders,
  type GuestReply,
  type GuestRequest,
  hasHeader,
  INVOKE_PREFIX,
  Invoker,
  isPlainPost,
  mediaTypeOf,
  RateLimits,
  notPlainPost,
  RESPOND_ASYNC,
} from '#features/invocations';
import { actorOfFunction, isLoop, LOOP_MESSAGE } from '#platform/access';
import type { InternalRequest } from '#sandbox';
import { mayReach } from './domain/call-graph';
import { causeOf, type Guest, requireCallee } from './domain/guest';

/** The invoke route, for a function that calls another. The callee runs in this process. */
@Injectable()
export class GuestCalls {
  constructor(
    private readonly registry: FunctionRegistry,
    private readonly invoker: Invoker,
    private readonly rates: RateLimits,
    private readonly intake: DeliveryIntake,
  ) {}

  /** Adds to `headers` as it learns them, so that an error carries them too. */
  async answer(guest: Guest, request: InternalRequest, headers: string[]): Promise<GuestReply> {
    const { method, url, body, connection } = request;
    const [, name = '', subPath = ''] = /^([^/]*)(.*)$/s.exec(url.pathname.slice(INVOKE_PREFIX.length)) ?? [];
    requireCallee(guest, name);
    const environment = guest.state.environment_id;
    const isAsync = RESPOND_ASYNC.test(request.headers.prefer ?? '');
    const visible = guestHeaders(request.headers);
    const state = isAsync
      ? this.registry.named(environment, name)
      : this.registry.resolve(environment, name, { headers: visible });
    if (!state || !takesDeliveries(state)) throw notCallable(name, this.registry.named(environment, name));
    headers.push('x-function-version', String(state.version));
    if (!isPlainPost(method, subPath) && (await this.invoker.takesOnlyPost(state)))
      throw notPlainPost(subPath, headers);
    this.rates.admit(state, headers);

    const cause = causeOf(guest);
    const call: GuestRequest = {
      id: timeOrderedId(),
      trigger: 'http',
      userId: actorOfFunction(guest.state.name),
      cause,
      body,
      headers: visible,
      method,
      subPath,
      query: url.search.slice(1),
    };
    if (isAsync) return deferCall(this.intake, state, call, '');
    if (isLoop(cause)) throw new AnnalError('LOOP_DETECTED', `${LOOP_MESSAGE}, so "${name}" was not called.`);

    // Functions that call one another could each hold all the places that the other waits for.
    if (mayReach(state, guest.state.name, () => this.registry.runningIn(environment)))
      call.lane = cause.chain_runs;
    headers.push('x-invocation-id', call.id);
    const { reply, failure } = await this.invoker.invoke(state, call, undefined, connection);
    if (!reply) throw new AnnalError(failure.code, failure.message);
    const hasBody = reply.status !== 204 && reply.status !== 304;
    if (hasBody && !hasHeader(reply.headers, 'content-type'))
      headers.push('content-type', await mediaTypeOf(reply.body));
    // A copy, since the callee's recording may still hold these bytes.
    return { ...reply, body: Buffer.from(hasBody ? reply.body : []) };
  }
}
