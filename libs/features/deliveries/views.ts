import { z } from 'zod';
import { TRIGGER_KINDS } from '#features/functions';
import { timestamp } from '#platform/http';
import { type Delivery, DELIVERY_STATES, type DeliveryState } from './domain/delivery';
import type { ListedSource } from './sources/source-directory';
import { SOURCE_STATES } from './sources/source-state';

export const deliverySchema = z
  .object({
    id: z.string(),
    environment_id: z.string(),
    function: z.string(),
    trigger: z.enum(TRIGGER_KINDS),
    state: z.enum(DELIVERY_STATES),
    attempts: z.int(),
    next_attempt_at: timestamp.nullable(),
    last_error: z.string().nullable(),
    invocation_ids: z.array(z.string()).describe('The last 100, oldest first.'),
    created_at: timestamp,
    updated_at: timestamp,
  })
  .meta({ id: 'Delivery' });

export type DeliveryView = z.output<typeof deliverySchema>;

export function deliveryView(delivery: Delivery): DeliveryView {
  const { id, trigger, state, attempts, due_at, last_error, invocation_ids } = delivery;
  return {
    id,
    environment_id: delivery.environment_id,
    function: delivery.function_name,
    trigger,
    state: state as DeliveryState,
    attempts,
    next_attempt_at: state === 'pending' && due_at !== null ? new Date(due_at).toISOString() : null,
    last_error,
    invocation_ids,
    created_at: new Date(delivery.created_at).toISOString(),
    updated_at: new Date(delivery.updated_at).toISOString(),
  };
}

export const sourceSchema = z
  .object({
    id: z.string(),
    state: z.enum(SOURCE_STATES),
    cause: z.string().nullable(),
    updated_at: timestamp.nullable(),
  })
  .meta({ id: 'Source' });

export type SourceView = z.output<typeof sourceSchema>;

export function sourceView({ id, state, cause, at }: ListedSource): SourceView {
  return { id, state, cause, updated_at: at === null ? null : new Date(at).toISOString() };
}
