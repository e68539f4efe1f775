import type { ScopedId } from '#base/environments';
import { type Cause, type CausedBy, causeIn } from '#platform/access/domain';
import { environmentOf, keyOfStream, type Position, type StoredEvent } from '#storage/event-log/domain';

/** What the machinery adds to the content of every versioned thing. */
export interface VersionMetadata {
  id: string;
  version: number;
  /** The version that created it. Later than 1 when a deleted name was used again. */
  created_version: number;
  created_at: string;
  created_by: string;
  /** Only if a function created it. */
  creation_caused_by?: CausedBy;
  updated_at: string;
  is_deleted: boolean;
}

export type Snapshot<Content> = Content & VersionMetadata & ScopedId;

export type ChangeType = 'created' | 'update' | 'status_change' | 'rollback' | 'delete';

/** A sort of versioned thing. */
export interface VersionedKind<Content> {
  /** Also the field of an event that holds the snapshot. */
  noun: 'function' | 'entity';
  /** In `default`. */
  streamPrefix: string;
  /** `Function` gives `FunctionCreated`, `FunctionUpdated` and `FunctionDeleted`. */
  eventPrefix: string;
  /** Fills in what content has gained since it was stored. Nothing else need know of older shapes. */
  upcast?<Stored extends Content>(stored: Stored): Stored;
}

/** Who asks for a change, why, and on top of which version. */
export interface Author {
  actor: string;
  cause?: Cause;
  reason?: string;
  expectedVersion?: number;
}

export interface Decision<Content> {
  changeType: ChangeType;
  content: Content;
  /** Used when the author gave none. */
  reason?: string;
  rollbackTo?: number;
  /** More to keep in the event. */
  notes?: Record<string, unknown>;
}

/** An event's data, less its snapshot. */
export interface Provenance extends Partial<Cause> {
  actor_id: string;
  change_type: ChangeType;
  change_reason: string | null;
  rollback_to: number | null;
  recorded_at: string;
  /** 1: the snapshot is the state after the change. 0, or absent: the state before it. */
  snapshot_version: number;
}

export interface Version<Content> extends Provenance {
  version: number;
  event: string;
  position: Position;
  snapshot: Snapshot<Content>;
  notes: Record<string, unknown>;
}

const EVENT_SUFFIXES: Partial<Record<ChangeType, string>> = { created: 'Created', delete: 'Deleted' };

export function eventTypeOf(kind: { eventPrefix: string }, changeType: ChangeType): string {
  return kind.eventPrefix + (EVENT_SUFFIXES[changeType] ?? 'Updated');
}

/** Reads a stored event, filling in what an event from an earlier release or another writer lacks. */
export function versionOf<Content>(
  kind: VersionedKind<Content>,
  { data, type, version, position, stream }: Omit<StoredEvent, 'bytes'>,
): Version<Content> {
  const { [kind.noun]: state, ...rest } = data as Record<string, unknown>;
  const {
    actor_id = '',
    caused_by,
    chain_runs,
    change_type,
    change_reason,
    rollback_to,
    recorded_at,
    snapshot_version,
    ...notes
  } = rest as Partial<Provenance>;
  const asStored = state as Content & Partial<VersionMetadata>;
  const stored = kind.upcast?.(asStored) ?? asStored;
  const time = recorded_at ?? stored.updated_at ?? new Date(0).toISOString();
  const implied = (['created', 'delete'] as const).find((candidate) => eventTypeOf(kind, candidate) === type);
  return {
    version,
    position,
    event: type,
    actor_id,
    ...causeIn({ caused_by, chain_runs }),
    change_type: change_type ?? implied ?? 'update',
    change_reason: change_reason ?? null,
    rollback_to: rollback_to ?? null,
    recorded_at: time,
    snapshot_version: snapshot_version ?? 0,
    notes,
    snapshot: {
      ...stored,
      id: keyOfStream(stream, kind.streamPrefix),
      environment_id: environmentOf(stream),
      version,
      created_version: stored.created_version ?? 1,
      created_at: stored.created_at ?? time,
      created_by: stored.created_by ?? actor_id,
      updated_at: time,
      is_deleted: implied === 'delete',
    },
  };
}

/** The data of the event that carries out a decision. */
export function eventDataOf<Content>(
  kind: VersionedKind<Content>,
  id: string,
  current: Version<Content> | undefined,
  { changeType, content, reason, rollbackTo, notes }: Decision<Content>,
  author: Author,
  now: Date,
): Provenance {
  const version = (current?.version ?? 0) + 1;
  // Clocks differ between machines, and a search by time needs each stream's times in order.
  const time = [now.toISOString(), current?.recorded_at ?? ''].sort()[1] ?? '';
  const origin = changeType === 'created' ? undefined : current?.snapshot;
  const creation_caused_by = origin ? origin.creation_caused_by : author.cause?.caused_by;
  const metadata: VersionMetadata = {
    id,
    version,
    created_version: origin?.created_version ?? version,
    created_at: origin?.created_at ?? time,
    created_by: origin?.created_by ?? author.actor,
    ...(creation_caused_by && { creation_caused_by }),
    updated_at: time,
    is_deleted: changeType === 'delete',
  };
  return {
    ...notes,
    [kind.noun]: { ...content, ...metadata },
    actor_id: author.actor,
    ...author.cause,
    change_type: changeType,
    change_reason: author.reason || (reason ?? null),
    rollback_to: rollbackTo ?? null,
    recorded_at: time,
    snapshot_version: 1,
  };
}
