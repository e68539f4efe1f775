import { call, get, getPage, path, type Query, request } from './client';
import type { ApiReply, Change, Difference, Entity, EntityVersion, Page } from './types';

const at = (id: string): string => path`/api/entities/${id}`;

export function listEntities(query: Query): Promise<Page<Entity>> {
  return getPage('/api/entities', 'entities', query);
}

export async function getEntityHistory(id: string, cursor?: string): Promise<Page<Change>> {
  const response = await request('GET', `${at(id)}/versions`, { query: { from_version: cursor } });
  const items = ((await response.json()) as ApiReply<'listEntityVersions'>).map((entry): Change => ({
    version: entry.version,
    change_type: entry.change_type === 'create' ? 'created' : entry.change_type,
    change_reason: entry.change_summary,
    rollback_to: entry.rollback_to,
    actor_id: entry.created_by,
    caused_by: entry.caused_by,
    recorded_at: entry.created_at,
  }));
  return { items, next: response.headers.has('link') ? String(items.at(-1)?.version) : null };
}

export function getEntityVersion(id: string, version: number): Promise<EntityVersion> {
  return get(`${at(id)}/versions/${version}`);
}

export async function getEntityDiff(id: string, from: number, to: number): Promise<Difference[]> {
  return (await get<ApiReply<'diffEntity'>>(`${at(id)}/diff`, { from, to })).changes;
}

export function rollBackEntity(id: string, ifMatch: number, json: object): Promise<Entity> {
  return call('POST', `${at(id)}/rollback`, { json, ifMatch });
}
