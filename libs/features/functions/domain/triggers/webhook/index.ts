import { z } from 'zod';
import { describeTrigger } from '../description';

const WEBHOOK_SCHEMES = ['hmac', 'stripe', 'standard', 'shopify', 'slack'] as const;

const settings = z.strictObject({
  secret: z
    .string()
    .min(1)
    .max(1024)
    .refine((secret) => secret.isWellFormed(), 'must be Unicode text'),
  scheme: z.enum(WEBHOOK_SCHEMES).default('hmac'),
});

export type WebhookTrigger = z.output<typeof settings>;

export const webhook = describeTrigger({ key: 'Webhook', settings, secrets: ['secret'] });
