import type { AuditEntry, HistoryEntry } from '#host/api-types';

export type * from '#host/api-types';

/** What a function's history, an entity's history and the audit trail all say of a change. */
export interface Change extends Pick<
  HistoryEntry,
  'change_reason' | 'rollback_to' | 'actor_id' | 'recorded_at' | 'verified' | 'promoted_from' | 'rollout_step'
> {
  version: number;
  caused_by?: AuditEntry['caused_by'];
  change_type: HistoryEntry['change_type'] | AuditEntry['change_type'];
}

/** A history entry, with its number under the name that every other change has it. */
export type FunctionVersion = HistoryEntry & { version: number };

export type Rollout = NonNullable<HistoryEntry['snapshot']['rollout']>;

export interface Page<Item> {
  items: Item[];
  next: string | null;
}
