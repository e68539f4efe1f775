import { type Right, rightsOf, type Role } from '#platform/access/domain';
import { STREAM_ROOT } from '#storage/event-log/domain';

/** One stream holds them all, so one append keeps names unique and one read brings a process up to date. */
export const API_KEYS_STREAM = `${STREAM_ROOT}api-keys`;

/** What a key may do, and until when. Null is no limit. */
export interface KeyGrant {
  role: Role;
  permissions: Right[];
  environments: string[] | null;
  functions: string[] | null;
  expires_at: string | null;
}

export interface ApiKey extends KeyGrant {
  id: string;
  name: string;
  created_at: string;
  created_by: string;
}

interface KeyChange {
  api_key: ApiKey;
  actor_id: string;
  recorded_at: string;
}

export type KeyEvent =
  | { type: 'ApiKeyCreated'; data: KeyChange & { key_hash: string } }
  | { type: 'ApiKeyRevoked'; data: KeyChange };

export function rightsOfKey({ role, permissions, functions }: KeyGrant): Set<Right> {
  return functions ? new Set(['functions.invoke']) : rightsOf([role], permissions);
}

export function expiryOf({ expires_at }: KeyGrant): number {
  return expires_at === null ? Infinity : Date.parse(expires_at);
}

/** Names that a reader of the history could take for each other give the same text. */
export function comparableName(name: string): string {
  return name.normalize('NFKC').trim().toLowerCase();
}
