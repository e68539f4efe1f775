import { call, getPage, path, readPages, request } from './client';
import type { Environment } from './types';

export async function allEnvironments(): Promise<Environment[]> {
  return (
    await readPages((cursor) =>
      getPage<Environment>('/environments/v1', 'environments', { limit: 200, cursor }),
    )
  ).items;
}

export function createEnvironment(json: object): Promise<Environment> {
  return call('POST', '/environments/v1', { json });
}

export async function deleteEnvironment(id: string): Promise<void> {
  await request('DELETE', path`/environments/v1/${id}`);
}
