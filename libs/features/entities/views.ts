import { z } from 'zod';
import { causedBySchema, timestamp } from '#platform/http';
import { contentOf, type EntityState, type EntityVersion } from './domain/entity';

const content = {
  entity_type: z.string(),
  name: z.string(),
  description: z.string(),
  data: z.unknown(),
  metadata: z.unknown(),
};

export const entitySchema = z
  .object({
    id: z.uuid(),
    environment_id: z.string(),
    ...content,
    current_version: z.int(),
    created_at: timestamp,
    created_by: z.string(),
    caused_by: causedBySchema.optional(),
    updated_at: timestamp,
    is_deleted: z.boolean(),
  })
  .meta({ id: 'Entity' });

export const summarySchema = z.object({
  version: z.int(),
  change_type: z.enum(['create', 'update', 'rollback', 'delete']),
  change_summary: z.string().nullable(),
  rollback_to: z.int().nullable(),
  created_at: timestamp,
  created_by: z.string(),
  caused_by: causedBySchema.optional(),
});

export const versionSchema = summarySchema
  .extend({ entity_id: z.uuid(), environment_id: z.string(), ...content })
  .meta({ id: 'EntityVersion' });

export type EntityView = z.output<typeof entitySchema>;
export type EntitySummaryView = z.output<typeof summarySchema>;
export type EntityVersionView = z.output<typeof versionSchema>;

const CHANGE_TYPES = {
  created: 'create',
  update: 'update',
  status_change: 'update',
  rollback: 'rollback',
  delete: 'delete',
} as const;

export function entityView(state: EntityState): EntityView {
  const { id, version, created_at, created_by, creation_caused_by, updated_at, is_deleted } = state;
  return {
    id,
    environment_id: state.environment_id,
    ...contentOf(state),
    current_version: version,
    created_at,
    created_by,
    ...(creation_caused_by && { caused_by: creation_caused_by }),
    updated_at,
    is_deleted,
  };
}

export function entitySummaryView(entry: EntityVersion): EntitySummaryView {
  return {
    version: entry.version,
    change_type: CHANGE_TYPES[entry.change_type],
    change_summary: entry.change_reason,
    rollback_to: entry.rollback_to,
    created_at: entry.recorded_at,
    created_by: entry.actor_id,
    ...(entry.caused_by && { caused_by: entry.caused_by }),
  };
}

export function entityVersionView(entry: EntityVersion): EntityVersionView {
  return {
    ...entitySummaryView(entry),
    entity_id: entry.snapshot.id,
    environment_id: entry.snapshot.environment_id,
    ...contentOf(entry.snapshot),
  };
}
