import { createHash } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { inGroups } from '#base/async';
import type { ScopedId } from '#base/environments';
import { affinityOf, type FunctionState, type TriggerKind } from '#features/functions';
import { INPUT_LIMIT } from '#features/invocations';
import { type Cause, isLoop, LOOP_MESSAGE } from '#platform/access';
import { type DeliveryInput, DeliveryLog, eventOf } from './delivery-log';
import { deliveryIdOf, redrive, requestDelivery } from './domain/delivery';
import { checkSameRequest } from './domain/guards';
import { type Payload, Payloads } from './payloads';

/** A reason to run a function. */
export interface DeliveryRequest {
  target: FunctionState;
  trigger: TriggerKind;
  /** Requests with the same cause make one delivery. Without one, each makes its own. */
  cause?: string[];
  /** The cause is a key that the sender chose, so using it for another request is a mistake. */
  isKeyed?: boolean;
  /** A repeat runs its delivery again if that is dead, as when someone has a sender redeliver. */
  revives?: boolean;
  payload: Payload;
  /** Why it must not run. Its delivery is dead from the start. */
  flaw?: string;
}

/** The payload of a trigger that no request of the function's own stands behind. */
export function jsonPayload(json: string, userId: string | null = null, cause?: Cause): Payload {
  return { userId, cause, headers: { 'content-type': 'application/json' }, body: Buffer.from(json) };
}

/** The input of a schedule's tick, which was due at `tick`. */
export function tickPayload(cron: string, tick: number, now: number): Payload {
  const [scheduled_time, actual_time] = [tick, now].map((time) => new Date(time).toISOString());
  return jsonPayload(JSON.stringify({ trigger: 'schedule', cron, scheduled_time, actual_time }));
}

/** A delivery that would go on with a loop is dead from the start. If someone redrives it, it begins a new chain. */
function cuttingLoops(request: DeliveryRequest): DeliveryRequest {
  const { cause } = request.payload;
  if (!cause || !isLoop(cause)) return request;
  return {
    ...request,
    flaw: LOOP_MESSAGE,
    payload: { ...request.payload, cause: { ...cause, chain_runs: 0 } },
  };
}

function digestOf({ method, subPath, query, body }: Payload): string {
  return createHash('sha256')
    .update(JSON.stringify([method, subPath, query]))
    .update(body)
    .digest('base64url');
}

/** Turns requests into deliveries. Each is in the log by the time its id is given. */
@Injectable()
export class DeliveryIntake {
  constructor(
    private readonly deliveries: DeliveryLog,
    private readonly payloads: Payloads,
  ) {}

  async accept(request: DeliveryRequest): Promise<string> {
    const { target, trigger, cause, isKeyed, revives, payload, flaw } = cuttingLoops(request);
    const id = deliveryIdOf(target, trigger, cause);
    const key = { environment_id: target.environment_id, id };
    const stored = await this.payloads.store(key, payload);
    const input = {
      payload: stored,
      size: stored.blob ? payload.body.length : undefined,
      digest: isKeyed ? digestOf(payload) : undefined,
    };
    const refusal = payload.body.length > INPUT_LIMIT.bytes ? INPUT_LIMIT.message : flaw;
    const affinity = target.rollout && affinityOf(payload.headers);
    const event = eventOf(requestDelivery(id, target, trigger, Date.now(), refusal, affinity), input);
    while (!(await this.deliveries.append(0, event))) {
      const earlier = await this.unexpiredInput(key);
      if (!earlier) continue;
      if (earlier.payload.blob !== input.payload.blob) await this.payloads.remove(input.payload.blob);
      checkSameRequest(id, earlier.digest, input.digest);
      if (revives) await this.revive(key, target);
      break;
    }
    return id;
  }

  /** An ordered function's are accepted one after another, and none after one that failed. */
  acceptAll(requests: DeliveryRequest[]): Promise<string[]> {
    const latest = new Map<string, Promise<string>>();
    return inGroups(requests, (request) => {
      const { id, config } = request.target;
      if (!config.ordered) return this.accept(request);
      const accepted = Promise.resolve(latest.get(id)).then(() => this.accept(request));
      latest.set(id, accepted);
      return accepted;
    });
  }

  private async revive(key: ScopedId, target: FunctionState): Promise<void> {
    await this.deliveries.change(key, (latest) =>
      latest.state === 'dead' ? eventOf(redrive(latest, target, Date.now())) : undefined,
    );
  }

  /** An expired delivery frees its id at once. */
  private async unexpiredInput(key: ScopedId): Promise<DeliveryInput | undefined> {
    if ((await this.deliveries.latest(key))?.state === 'expired') await this.deliveries.erase(key);
    return this.deliveries.inputOf(key);
  }
}
