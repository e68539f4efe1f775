import { z } from 'zod';
import { DEFAULT_ENVIRONMENT } from '#base/environments';
import { API_KEYS_STREAM, type KeyEvent } from '#features/api-keys/domain';
import { ENTITY_KIND, entityVersionOf } from '#features/entities';
import {
  CANDIDATE_STREAM_PREFIX,
  type CandidateReplayed,
  FUNCTION_KIND,
  functionVersionOf,
} from '#features/functions';
import { causedBySchema, timestamp } from '#platform/http';
import type { Version } from '#platform/versioning';
import { environmentOf, isUnder, prefixesOf, type StoredEvent } from '#storage/event-log';
import type { Projection } from '#storage/read-model';
import { type Table, tableWrite } from '#storage/row-store';

export const auditEntrySchema = z.object({
  kind: z.enum(['function', 'entity', 'key']),
  id: z.uuid(),
  environment_id: z.string(),
  name: z.string(),
  version: z.int(),
  event: z.string(),
  change_type: z.enum(['created', 'update', 'status_change', 'rollback', 'delete', 'replay']),
  change_reason: z.string().nullable(),
  rollback_to: z.int().nullable(),
  actor_id: z.string(),
  caused_by: causedBySchema.optional(),
  recorded_at: timestamp,
  position: z.string(),
});

export type AuditEntry = z.output<typeof auditEntrySchema>;

export function timeOrder({ recorded_at, position }: AuditEntry): string {
  return `${recorded_at} ${position}`;
}

export const auditTable: Table<AuditEntry> = {
  name: 'audit',
  columns: {
    environment: ({ environment_id }) => environment_id,
    at: timeOrder,
    installation_wide: ({ kind }) => Number(kind === 'key'),
    kind: ({ kind }) => kind,
    actor: ({ actor_id }) => actor_id,
  },
  indexes: [
    ['environment', 'at'],
    ['environment', 'kind', 'at'],
    ['environment', 'actor', 'at'],
  ],
};

function ofVersion(kind: AuditEntry['kind'], entry: Version<{ name: string }>): AuditEntry {
  const {
    snapshot,
    version,
    event,
    change_type,
    change_reason,
    rollback_to,
    actor_id,
    caused_by,
    recorded_at,
    position,
  } = entry;
  const { id, environment_id, name } = snapshot;
  return {
    kind,
    id,
    environment_id,
    name,
    version,
    event,
    change_type,
    change_reason,
    rollback_to,
    actor_id,
    ...(caused_by && { caused_by }),
    recorded_at,
    position,
  };
}

function ofCandidate({ data, type, position, stream }: StoredEvent): AuditEntry {
  const {
    function_id,
    function_name,
    function_version,
    wasm_hash,
    actor_id,
    recorded_at,
    effects,
    allow_fixed,
  } = data as CandidateReplayed;
  const manner = (effects ? ', comparing effects' : '') + (allow_fixed ? ', allowing fixed calls' : '');
  return {
    kind: 'function',
    id: function_id,
    environment_id: environmentOf(stream),
    name: function_name,
    version: function_version,
    event: type,
    change_type: 'replay',
    change_reason: `replayed the candidate ${wasm_hash}${manner}`,
    rollback_to: null,
    actor_id,
    recorded_at,
    position,
  };
}

/** A key has two versions: made, and revoked. It belongs to the installation, and is listed in `default`. */
function ofApiKey({ data, type, position }: StoredEvent & KeyEvent): AuditEntry {
  const { id, name, role, permissions, functions } = data.api_key;
  const grant = functions
    ? `may invoke ${functions.join(', ')}`
    : `role ${[role, ...permissions].join(' + ')}`;
  const isMade = type === 'ApiKeyCreated';
  return {
    kind: 'key',
    id,
    environment_id: DEFAULT_ENVIRONMENT,
    name,
    version: isMade ? 1 : 2,
    event: type,
    change_type: isMade ? 'created' : 'delete',
    change_reason: isMade ? grant : null,
    rollback_to: null,
    actor_id: data.actor_id,
    recorded_at: data.recorded_at,
    position,
  };
}

function entryOf(event: StoredEvent): AuditEntry {
  if (event.stream === API_KEYS_STREAM) return ofApiKey(event as StoredEvent & KeyEvent);
  if (isUnder(event.stream, FUNCTION_KIND.streamPrefix))
    return ofVersion('function', functionVersionOf(event));
  if (isUnder(event.stream, ENTITY_KIND.streamPrefix)) return ofVersion('entity', entityVersionOf(event));
  return ofCandidate(event);
}

/** Who changed what, across all functions, entities and API keys. */
export const auditProjection: Projection = {
  name: 'audit',
  revision: 4,
  prefixes: [
    ...prefixesOf(FUNCTION_KIND.streamPrefix, ENTITY_KIND.streamPrefix, CANDIDATE_STREAM_PREFIX),
    API_KEYS_STREAM,
  ],
  tables: [auditTable],
  project: (event) => [
    tableWrite(auditTable, [{ key: event.position, revision: event.position, value: entryOf(event) }]),
  ],
};
