import { z } from 'zod';
import { describeTrigger } from '../description';

const WEBHOOK_SCHEMES = ['hmac', 'stripe', 'standard', 'shopify', 'slack'] as const;

const secret = z
  .string()
  .min(1)
  .max(1024)
  .refine((text) => text.isWellFormed(), 'must be Unicode text');

const settings = z.strictObject({
  secret,
  scheme: z.enum(WEBHOOK_SCHEMES).default('hmac'),
  verify_token: secret
    .optional()
    .describe("What Meta must send as hub.verify_token when it checks the webhook's address."),
});

export type WebhookTrigger = z.output<typeof settings>;

export const webhook = describeTrigger({ key: 'Webhook', settings, secrets: ['secret', 'verify_token'] });
