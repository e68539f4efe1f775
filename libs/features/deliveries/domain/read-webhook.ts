import { defineTask } from '#base/threads';
import type { WebhookTrigger } from '#features/functions/domain';
import { slackChallengeOf } from './webhook-checks';
import { verifyWebhook } from './webhook-signatures';

/** Throws unless the request is signed. Gives the sender's id for the message, and any challenge to echo. */
export function readWebhook(
  webhook: WebhookTrigger,
  headers: Record<string, string>,
  body: Buffer,
  now: number,
): { messageId?: string; challenge?: string } {
  const messageId = verifyWebhook(webhook, headers, body, now);
  return { messageId, challenge: webhook.scheme === 'slack' ? slackChallengeOf(body) : undefined };
}

export const readWebhookTask = defineTask(__filename, readWebhook, 64 * 1024);
