import { call, getPage, path, request } from './client';
import type { ApiKey, ApiReply, Page } from './types';

export type MadeKey = ApiReply<'createApiKey'>;

export function listApiKeys(cursor?: string): Promise<Page<ApiKey>> {
  return getPage('/keys/v1', 'keys', { cursor });
}

export function createApiKey(json: object): Promise<MadeKey> {
  return call('POST', '/keys/v1', { json });
}

export async function revokeApiKey(id: string): Promise<void> {
  await request('DELETE', path`/keys/v1/${id}`);
}
