import { getPage, type Query } from './client';
import type { AuditEntry, Page } from './types';

export function listChanges(query: Query): Promise<Page<AuditEntry>> {
  return getPage('/audit/v1', 'changes', query);
}
