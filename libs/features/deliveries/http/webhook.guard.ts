import { type CanActivate, type ExecutionContext, Injectable } from '@nestjs/common';
import { AnnalError } from '#base/errors';
import {
  FunctionRegistry,
  type FunctionState,
  takesDeliveries,
  triggerAs,
  type WebhookTrigger,
} from '#features/functions';
import { InvocationLog } from '#features/invocation-log';
import { guestHeaders, INPUT_LIMIT } from '#features/invocations';
import { scopedRequestOf } from '#platform/http';
import { MAX_CERTIFICATE_CHECK_BYTES } from '../domain/webhook-checks';
import { requireSignature } from '../domain/webhook-signatures';
import { countingRefusal } from './invalid-signatures';

export function webhookNamed(
  registry: FunctionRegistry,
  environment: string,
  name: string,
): { target: FunctionState; webhook: WebhookTrigger } {
  const target = registry.named(environment, name);
  const webhook = target && takesDeliveries(target) && triggerAs('Webhook', target.trigger);
  if (webhook) return { target, webhook };
  // The caller has no token, so it is not told which of the three it is.
  throw new AnnalError('FUNCTION_NOT_FOUND', 'No active function of this name has a Webhook trigger');
}

/** Refuses a webhook that has no function or no signature, before its body is taken. */
@Injectable()
export class WebhookGuard implements CanActivate {
  constructor(
    private readonly registry: FunctionRegistry,
    private readonly log: InvocationLog,
  ) {}

  async canActivate(context: ExecutionContext): Promise<boolean> {
    const { environment, params, headers } = scopedRequestOf(context);
    await this.registry.whenLoaded();
    const { target, webhook } = webhookNamed(this.registry, environment, params.name);
    const length = Number(headers['content-length']);
    const mayBeUnsigned = webhook.scheme === 'slack' && length <= MAX_CERTIFICATE_CHECK_BYTES;
    // A body that is too large is refused as that, signed or not.
    if (!mayBeUnsigned && !(length > INPUT_LIMIT.bytes))
      await countingRefusal(this.log, target, () => requireSignature(webhook, guestHeaders(headers)));
    return true;
  }
}
