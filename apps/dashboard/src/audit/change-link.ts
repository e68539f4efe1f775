import type { AuditEntry } from '../api/types';
import { entityLink, functionLink } from '../state/router';

/** Leads to the diff that the change made, or to the list of API keys. */
export function changeLink({ kind, id, name, version }: AuditEntry): string {
  if (kind === 'key') return '#/api-keys';
  return kind === 'function'
    ? functionLink(name, 'history', { to: version })
    : entityLink(id, { to: version });
}
