import { createHash } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { inGroups } from '#base/async';
import { AnnalError } from '#base/errors';
import type { FunctionState, TriggerKind } from '#features/functions';
import { INPUT_LIMIT } from '#features/invocations';
import { DeliveryLog, eventOf, type Origin } from './delivery-log';
import { deliveryIdOf, request } from './domain/delivery';
import { type Payload, Payloads } from './payloads';

/** A reason to run a function. */
export interface Firing {
  target: FunctionState;
  trigger: TriggerKind;
  /** Firings with the same cause make one delivery. Without one, each makes its own. */
  cause?: string[];
  /** The cause is a key that the sender chose, so using it for another request is a mistake. */
  isKeyed?: boolean;
  payload: Payload;
}

/** The payload of a trigger that no request of the function's own stands behind. */
export function jsonPayload(json: string, userId: string | null = null): Payload {
  return { userId, headers: { 'content-type': 'application/json' }, body: Buffer.from(json) };
}

function digestOf({ method, subPath, query, body }: Payload): string {
  return createHash('sha256')
    .update(JSON.stringify([method, subPath, query]))
    .update(body)
    .digest('base64url');
}

/** Turns firings into deliveries. Each is in the log by the time its id is given. */
@Injectable()
export class Intake {
  constructor(
    private readonly deliveries: DeliveryLog,
    private readonly payloads: Payloads,
  ) {}

  async accept({ target, trigger, cause, isKeyed, payload }: Firing): Promise<string> {
    const id = deliveryIdOf(target, trigger, cause);
    const origin = {
      payload: await this.payloads.store(id, payload),
      digest: isKeyed ? digestOf(payload) : undefined,
    };
    const refusal = payload.body.length > INPUT_LIMIT.bytes ? INPUT_LIMIT.message : undefined;
    const event = eventOf(request(id, target, trigger, Date.now(), refusal), origin);
    while (!(await this.deliveries.append(0, event))) {
      const earlier = await this.liveOrigin(id);
      if (!earlier) continue;
      if (earlier.payload.blob !== origin.payload.blob) await this.payloads.remove(origin.payload.blob);
      if (earlier.digest === origin.digest) break;
      throw new AnnalError(
        'IDEMPOTENCY_CONFLICT',
        `This Idempotency-Key was used for another request, the delivery ${id}. Send that request again, or use a new key.`,
      );
    }
    return id;
  }

  acceptAll(firings: Firing[]): Promise<string[]> {
    return inGroups(firings, (firing) => this.accept(firing));
  }

  /** An expired delivery frees its id at once. */
  private async liveOrigin(id: string): Promise<Origin | undefined> {
    if ((await this.deliveries.latest(id))?.state === 'expired') await this.deliveries.erase(id);
    return this.deliveries.originOf(id);
  }
}
