import { z } from 'zod';
import { cronProblem, isTimeZone } from '#base/cron';
import { isObject } from '#base/json';

export const TRIGGER_KINDS = ['http', 'database', 'schedule', 'webhook', 'event'] as const;
export const WEBHOOK_SCHEMES = ['hmac', 'stripe', 'standard', 'shopify', 'slack'] as const;
export const SYSTEM_EVENT_TYPES = [
  'FunctionCreated',
  'FunctionUpdated',
  'FunctionDeleted',
  'EntityCreated',
  'EntityUpdated',
  'EntityDeleted',
  'CandidateReplayed',
];

export type TriggerKind = (typeof TRIGGER_KINDS)[number];

export function isEventType(type: string): boolean {
  return SYSTEM_EVENT_TYPES.includes(type) || /^user\../s.test(type);
}

function capitalised(text: unknown): unknown {
  return typeof text === 'string' ? text.charAt(0).toUpperCase() + text.slice(1).toLowerCase() : text;
}

const database = z.strictObject({
  table: z.string().min(1).max(255),
  operation: z.preprocess(capitalised, z.enum(['Insert', 'Update', 'Delete'])),
});

const schedule = z.strictObject({
  cron: z
    .string()
    .max(255, { abort: true })
    .superRefine((cron, context) => {
      const problem = cronProblem(cron);
      if (problem) context.addIssue(problem);
    }),
  timezone: z
    .string()
    .max(64, { abort: true })
    .refine(isTimeZone, {
      error: ({ input }) => `${JSON.stringify(input)} is not a time zone such as Europe/Paris`,
    })
    .default('UTC'),
  missed: z.enum(['latest', 'all', 'skip']).default('latest'),
});

const webhook = z.strictObject({
  secret: z
    .string()
    .min(1)
    .max(1024)
    .refine((secret) => secret.isWellFormed(), 'must be Unicode text'),
  scheme: z.enum(WEBHOOK_SCHEMES).default('hmac'),
});

const event = z.strictObject({
  type: z
    .string()
    .max(260)
    .refine(isEventType, `must be one of ${SYSTEM_EVENT_TYPES.join(', ')}, or "user." and a name`),
});

export type DatabaseTrigger = z.output<typeof database>;
export type ScheduleTrigger = z.output<typeof schedule>;
export type WebhookTrigger = z.output<typeof webhook>;
export type EventTrigger = z.output<typeof event>;

export type Trigger =
  | 'Http'
  | { Database: DatabaseTrigger }
  | { Schedule: ScheduleTrigger }
  | { Webhook: WebhookTrigger }
  | { Event: EventTrigger };

const SHAPES = '"Http", or an object with one of the keys Database, Schedule, Webhook and Event';

const keyed = z
  .strictObject(
    { Http: z.strictObject({}), Database: database, Schedule: schedule, Webhook: webhook, Event: event },
    { error: ({ code }) => (code === 'invalid_type' ? `must be ${SHAPES}` : undefined) },
  )
  .partial()
  .refine((trigger) => Object.keys(trigger).length === 1, `must be ${SHAPES}`)
  .meta({ minProperties: 1, maxProperties: 1 });

/** Not a union of the kinds, so that a fault is reported inside the kind that was meant. */
export const triggerSchema = z
  .preprocess((value) => (value === 'Http' ? { Http: {} } : value), keyed)
  .transform((trigger) => ('Http' in trigger ? 'Http' : trigger) as Trigger)
  .meta({ alsoAccepts: 'Http' });

export const triggerViewSchema = z
  .union([
    z.literal('Http'),
    z.object({ Database: database }),
    z.object({ Schedule: schedule }),
    z.object({ Webhook: webhook }),
    z.object({ Event: event }),
  ])
  .meta({ id: 'Trigger' });

interface TriggersByKey {
  Database: DatabaseTrigger;
  Schedule: ScheduleTrigger;
  Webhook: WebhookTrigger;
  Event: EventTrigger;
}

/** The trigger's settings, if it is of this kind. */
export function triggerAs<Key extends keyof TriggersByKey>(
  key: Key,
  trigger: Trigger,
): TriggersByKey[Key] | undefined {
  return trigger === 'Http' ? undefined : (trigger as Partial<TriggersByKey>)[key];
}

export function kindOf(trigger: Trigger): TriggerKind {
  return isObject(trigger) ? (Object.keys(trigger)[0]?.toLowerCase() as TriggerKind) : 'http';
}
