import { Injectable, type OnModuleInit } from '@nestjs/common';
import type { FunctionState } from '#features/functions';
import { type GuestReply, type GuestRequest, InvokeEndpoint } from '#features/invocations';
import { checkIdempotencyKey } from '../domain/guards';
import { DeliveryIntake } from '../intake';

/** Makes a delivery of a call with `Prefer: respond-async`, and says what to answer. */
export async function deferCall(
  intake: DeliveryIntake,
  target: FunctionState,
  { id, trigger, ...payload }: GuestRequest,
  /** With the environment's prefix, if the caller needs one. */
  linkBase: string,
): Promise<GuestReply> {
  const key = payload.headers['idempotency-key'];
  checkIdempotencyKey(key);
  const cause = key === undefined ? undefined : [payload.userId ?? '', key];
  const delivery_id = await intake.accept({ target, trigger, cause, isKeyed: !!cause, payload });
  return {
    status: 202,
    // prettier-ignore
    headers: [
        'content-type', 'application/json',
        'location', `${linkBase}/deliveries/v1/${delivery_id}`,
        'preference-applied', 'respond-async',
      ],
    body: Buffer.from(JSON.stringify({ delivery_id })),
  };
}

@Injectable()
export class AsyncCalls implements OnModuleInit {
  constructor(
    private readonly endpoint: InvokeEndpoint,
    private readonly intake: DeliveryIntake,
  ) {}

  onModuleInit(): void {
    this.endpoint.deferAsyncCallsTo((...call) => deferCall(this.intake, ...call));
  }
}
