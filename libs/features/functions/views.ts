import { z } from 'zod';
import { environmentPath } from '#base/environments';
import { timestamp } from '#platform/http';
import { MASK } from '#platform/secrets';
import { differenceSchema } from '#platform/versioning';
import { configViewSchema } from './domain/config';
import {
  type FunctionState,
  type FunctionVersion,
  isActive,
  mapSecrets,
  STATUSES,
} from './domain/definition';
import { ROLLOUT_STEPS } from './domain/rollout/rollout';
import { triggerAs, triggerViewSchema } from './domain/triggers/trigger';
import { rolloutSchema, rolloutView } from './rollouts/views';

const snapshotSchema = z.object({
  id: z.uuid(),
  environment_id: z.string(),
  name: z.string(),
  description: z.string(),
  trigger: triggerViewSchema,
  wasm_hash: z.string(),
  config: configViewSchema,
  enabled: z.boolean(),
  status: z.enum(STATUSES),
  version: z.int(),
  created_at: timestamp,
  updated_at: timestamp,
  is_deleted: z.literal(true).optional().describe('Only in the snapshot of a deletion.'),
  rollout: rolloutSchema.nullish().describe('Left out unless one was under way.'),
});

export const functionSchema = snapshotSchema
  .extend({
    url: z.string().describe('Where it is called.'),
    webhook_url: z.string().nullable().describe('Where senders post, if it has a Webhook trigger.'),
    rollout: rolloutSchema.nullable(),
    rollout_warnings: z
      .array(z.string())
      .optional()
      .describe('Why its rollout would not roll a bad version back, if there is a reason.'),
    invocation_count: z.int(),
    last_invocation: timestamp.nullable(),
    next_runs: z.array(timestamp).optional().describe('Only with a Schedule trigger.'),
  })
  .meta({ id: 'Function' });

export const entrySchema = z
  .object({
    entity_version: z.int(),
    event: z.string(),
    change_type: z.enum(['created', 'update', 'status_change', 'rollback', 'delete']),
    change_reason: z.string().nullable(),
    rollback_to: z.int().nullable(),
    actor_id: z.string(),
    recorded_at: timestamp,
    snapshot_version: z.int(),
    snapshot: snapshotSchema,
    promoted_from: z
      .object({ environment_id: z.string(), version: z.int() })
      .describe('The version whose binary it took.')
      .optional(),
    rollout_step: z.enum(ROLLOUT_STEPS).optional().describe('What it did to a rollout, if anything.'),
    verified: z
      .object({
        recordings: z.int(),
        same: z.int(),
        changed: z.int(),
        strict: z.boolean(),
        effects: z.literal(true).optional().describe('Requests that differed counted as changes.'),
        fixed: z.int().optional().describe('How many of the changed were errors and now succeed, if any.'),
        effects_ignored: z.int().optional().describe('How many of the same made other requests, if any.'),
      })
      .describe('The replay that this version passed before it was added.')
      .optional(),
  })
  .meta({ id: 'HistoryEntry' });

export const planSchema = z
  .object({
    changes: z.array(differenceSchema).describe('What the request would change, with secrets masked.'),
    exists: z.boolean(),
    current_version: z
      .int()
      .describe('Send it as If-Match to make these changes and no others. 0 for a new name.'),
    verified: entrySchema.shape.verified,
  })
  .meta({ id: 'DeployPlan' });

export type PlanView = z.output<typeof planSchema>;
export type SnapshotView = z.output<typeof snapshotSchema>;
export type AddressedFunction = z.output<typeof functionSchema>;
/** Without its URLs, which depend on who asks. */
export type FunctionView = Omit<AddressedFunction, 'url' | 'webhook_url'>;
export type EntryView = z.output<typeof entrySchema>;

/** Decides how the sealed secrets of a state are shown. */
export type ShowSecrets = (state: FunctionState) => FunctionState;

export const masked: ShowSecrets = (state) => mapSecrets(state, () => MASK);

export function snapshotView(state: FunctionState, show: ShowSecrets = masked): SnapshotView {
  const { id, name, description, trigger, wasm_hash, config, status, version, created_at, updated_at } =
    show(state);
  return {
    id,
    environment_id: state.environment_id,
    name,
    description,
    trigger,
    wasm_hash,
    config,
    enabled: isActive(state),
    status,
    version,
    created_at,
    updated_at,
    ...(state.is_deleted && { is_deleted: true }),
    ...(state.rollout && { rollout: rolloutView(state.rollout) }),
  };
}

export function withUrls(view: FunctionView, baseUrl: string): AddressedFunction {
  const urlOf = (route: string): string =>
    `${baseUrl}${environmentPath(view.environment_id)}/functions/v1/${route}/${view.name}`;
  const isWebhook = triggerAs('Webhook', view.trigger) !== undefined;
  return { ...view, url: urlOf('invoke'), webhook_url: isWebhook ? urlOf('webhook') : null };
}

export function entryView(entry: FunctionVersion, show: ShowSecrets = masked): EntryView {
  const { version, event, change_type, change_reason, rollback_to, actor_id, recorded_at, snapshot_version } =
    entry;
  return {
    entity_version: version,
    event,
    change_type,
    change_reason,
    rollback_to,
    actor_id,
    recorded_at,
    snapshot_version,
    snapshot: snapshotView(entry.snapshot, show),
    promoted_from: entry.notes.promoted_from as EntryView['promoted_from'],
    rollout_step: entry.notes.rollout_step as EntryView['rollout_step'],
    verified: entry.notes.verified as EntryView['verified'],
  };
}
