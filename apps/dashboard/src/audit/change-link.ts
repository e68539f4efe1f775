import type { AuditEntry } from '../api/types';
import { entityLink, functionLink } from '../state/router';

/** Leads to the diff that the change made. */
export function changeLink({ kind, id, name, version }: AuditEntry): string {
  return kind === 'function'
    ? functionLink(name, 'history', { to: version })
    : entityLink(id, { to: version });
}
