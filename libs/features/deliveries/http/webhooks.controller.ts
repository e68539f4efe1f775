import { Controller, Res, UseGuards } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { AnnalError } from '#base/errors';
import { WorkThreads } from '#base/threads';
import { FunctionRegistry } from '#features/functions';
import { InvocationLog } from '#features/invocation-log';
import { guestHeaders } from '#features/invocations';
import { Input, type InputOf, Proxies, Reply, type ResultOf, Serve } from '#platform/http';
import { Vault } from '#platform/secrets';
import { readWebhookTask } from '../domain/read-webhook';
import { isForm, isSlackCertificateCheck, metaChallengeOf } from '../domain/webhook-checks';
import { withoutSignatures } from '../domain/webhook-signatures';
import { DeliveryIntake } from '../intake';
import { countingRefusal } from './invalid-signatures';
import * as routes from './routes';
import { WebhookGuard, webhookNamed } from './webhook.guard';

const PLAIN_TEXT = { 'content-type': 'text/plain; charset=utf-8' };

@Controller()
export class WebhooksController {
  constructor(
    private readonly registry: FunctionRegistry,
    private readonly vault: Vault,
    private readonly intake: DeliveryIntake,
    private readonly proxies: Proxies,
    private readonly threads: WorkThreads,
    private readonly log: InvocationLog,
  ) {}

  @Serve(routes.receiveWebhook)
  @UseGuards(WebhookGuard)
  async receive(
    @Input() { environment, params, body, request }: InputOf<typeof routes.receiveWebhook>,
  ): Promise<ResultOf<typeof routes.receiveWebhook>> {
    // Again, since a slow upload may outlast a pause or a deploy.
    const { target, webhook } = webhookNamed(this.registry, environment, params.name);
    const headers = guestHeaders(request.headers);
    const isSlack = webhook.scheme === 'slack';
    if (isSlack && isSlackCertificateCheck(body)) return new Reply('', PLAIN_TEXT, 200);
    const secret = this.vault.openText(webhook.secret, target.id);
    // The other schemes never parse the body, and a signature alone is quick to check.
    const parsedBytes = isSlack || webhook.scheme === 'stripe' ? body.length : 0;
    const { messageId, challenge } = await countingRefusal(this.log, target, () =>
      this.threads.run(readWebhookTask, parsedBytes, { ...webhook, secret }, headers, body, Date.now()),
    );
    if (challenge !== undefined) return new Reply({ challenge }, {}, 200);

    const key = (webhook.scheme === 'hmac' && headers['idempotency-key']) || undefined;
    const delivery_id = await this.intake.accept({
      target,
      trigger: 'webhook',
      cause: messageId ? ['message', messageId] : key === undefined ? undefined : ['key', key],
      revives: true,
      isKeyed: !messageId && !!key,
      payload: {
        userId: null,
        body,
        headers: withoutSignatures(headers),
        query: /\?(.*)/s.exec(request.url ?? '')?.[1],
        ...this.proxies.clientView(request),
      },
    });
    const named = { 'x-delivery-id': delivery_id };
    // Slack shows the user any other answer to a command or a modal as an error.
    const isSlackForm = isSlack && isForm(headers, body);
    return isSlackForm
      ? new Reply('', { ...PLAIN_TEXT, ...named }, 200)
      : new Reply({ delivery_id }, named, 202);
  }

  @Serve(routes.confirmWebhook)
  async confirm(
    @Input() { environment, params, query }: InputOf<typeof routes.confirmWebhook>,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<ResultOf<typeof routes.confirmWebhook>> {
    if (Object.keys(query).length === 0) {
      reply.header('allow', 'POST');
      throw new AnnalError(
        'METHOD_NOT_ALLOWED',
        "A webhook is sent with POST. GET only answers Meta's hub.challenge.",
      );
    }
    await this.registry.whenLoaded();
    const { target, webhook } = webhookNamed(this.registry, environment, params.name);
    const token = webhook.verify_token && this.vault.openText(webhook.verify_token, target.id);
    return new Reply(metaChallengeOf(query, token), PLAIN_TEXT);
  }
}
