import { Controller, UseGuards } from '@nestjs/common';
import { FunctionRegistry } from '#features/functions';
import { guestHeaders } from '#features/invocations';
import { Input, type InputOf, Proxies, Reply, type ResultOf, Serve } from '#platform/http';
import { Vault } from '#platform/secrets';
import { fieldsOf, verifyWebhook, withoutSignatures } from '../domain/webhook-signatures';
import { DeliveryIntake } from '../intake';
import * as routes from './routes';
import { WebhookGuard, webhookNamed } from './webhook.guard';

@Controller()
export class WebhooksController {
  constructor(
    private readonly registry: FunctionRegistry,
    private readonly vault: Vault,
    private readonly intake: DeliveryIntake,
    private readonly proxies: Proxies,
  ) {}

  @Serve(routes.receiveWebhook)
  @UseGuards(WebhookGuard)
  async receive(
    @Input() { params, body, request }: InputOf<typeof routes.receiveWebhook>,
  ): Promise<ResultOf<typeof routes.receiveWebhook>> {
    // Again, since a slow upload may outlast a pause or a deploy.
    const { target, webhook } = webhookNamed(this.registry, params.name);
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
        ...this.proxies.clientView(request),
      },
    });
    return new Reply({ delivery_id }, {}, 202);
  }
}
