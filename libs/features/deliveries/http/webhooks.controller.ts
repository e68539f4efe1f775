import { Controller } from '@nestjs/common';
import { z } from 'zod';
import { AnnalError } from '#base/errors';
import { FunctionRegistry, isActive, triggerAs } from '#features/functions';
import { guestHeaders, INPUT_LIMIT } from '#features/invocations';
import { Input, type InputOf, Reply, route, Serve } from '#platform/http';
import { Vault } from '#platform/secrets';
import { fieldsOf, verifyWebhook, withoutSignatures } from '../domain/webhook-signatures';
import { DeliveryIntake } from '../intake';

const receive = route({
  id: 'receiveWebhook',
  tag: 'Deliveries',
  summary: "Take a signed message for a function's Webhook trigger",
  method: 'POST',
  path: '/functions/v1/webhook/{name}',
  access: 'public',
  params: z.object({ name: z.string() }),
  headers: { 'X-Webhook-Signature': 'In the hmac scheme: sha256= and the HMAC of the body in hex.' },
  rawBody: true,
  limit: INPUT_LIMIT,
  replies: { 202: z.object({ delivery_id: z.string() }), 200: z.object({ challenge: z.string() }) },
  errors: ['FUNCTION_NOT_FOUND', 'INVALID_SIGNATURE', 'IDEMPOTENCY_CONFLICT'],
});

@Controller()
export class WebhooksController {
  constructor(
    private readonly registry: FunctionRegistry,
    private readonly vault: Vault,
    private readonly intake: DeliveryIntake,
  ) {}

  @Serve(receive)
  async receive(@Input() { params, body, request }: InputOf<typeof receive>): Promise<Reply> {
    await this.registry.whenLoaded();
    const target = this.registry.named(params.name);
    const webhook = target && isActive(target) && triggerAs('Webhook', target.trigger);
    // The caller has no token, so it is not told which of the three it is.
    if (!webhook)
      throw new AnnalError('FUNCTION_NOT_FOUND', 'No active function of this name has a Webhook trigger');

    const headers = guestHeaders(request.headers);
    const secret = this.vault.openText(webhook.secret, target.id);
    const messageId = verifyWebhook({ ...webhook, secret }, headers, body, Date.now());
    // Slack sends nothing to an address until that has echoed a challenge.
    const { type, challenge } = webhook.scheme === 'slack' ? fieldsOf(body) : {};
    if (type === 'url_verification' && typeof challenge === 'string')
      return new Reply({ challenge }, {}, 200);

    const key = (webhook.scheme === 'hmac' && headers['idempotency-key']) || undefined;
    const delivery_id = await this.intake.accept({
      target,
      trigger: 'webhook',
      cause: messageId ? ['message', messageId] : key === undefined ? undefined : ['key', key],
      isKeyed: !messageId && !!key,
      payload: {
        userId: null,
        body,
        headers: withoutSignatures(headers),
        query: /\?(.*)/s.exec(request.url ?? '')?.[1],
        remoteAddress: request.socket.remoteAddress,
      },
    });
    return new Reply({ delivery_id }, {}, 202);
  }
}
