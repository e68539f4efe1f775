import { call, get, getPage, path, type Query, readPages, request } from './client';
import { exactJsonOf } from './exact-json';
import type {
  ApiReply,
  DeployedFunction,
  Difference,
  FunctionSnapshot,
  FunctionVersion,
  Invocation,
  ListedInvocation,
  Page,
  ReplayReport,
  SourceFiles,
  Statistics,
} from './types';

/** The version that a write builds on, which it sends as If-Match. */
export type BaseVersion = Pick<FunctionSnapshot, 'name' | 'version'>;

/** Keeps the address of a statistics request within what proxies accept. */
const NAMES_PER_REQUEST = 100;

const at = (name: string): string => path`/functions/v1/${name}`;

export function listFunctions(query: Query, environment?: string): Promise<Page<DeployedFunction>> {
  return getPage('/functions/v1', 'functions', query, environment);
}

export async function allFunctions(environment?: string): Promise<DeployedFunction[]> {
  return (await readPages((cursor) => listFunctions({ status: 'all', limit: 200, cursor }, environment)))
    .items;
}

export function getFunction(name: string, reveal?: true): Promise<DeployedFunction> {
  return get(at(name), { reveal });
}

export async function getHistory(name: string, cursor?: string): Promise<Page<FunctionVersion>> {
  const { entries, has_more } = await get<ApiReply<'getFunctionHistory'>>(`${at(name)}/history`, {
    from_version: cursor,
  });
  const items = entries.map((entry) => ({ ...entry, version: entry.entity_version }));
  return { items, next: has_more ? String(items.at(-1)?.version) : null };
}

export async function getDiff(
  name: string,
  from: number,
  to: number,
  reveal?: boolean,
): Promise<Difference[]> {
  const { changes } = await get<ApiReply<'diffFunction'>>(`${at(name)}/diff`, {
    from,
    to,
    reveal: reveal || undefined,
  });
  // `enabled` only repeats the status.
  return changes.filter((change) => change.path !== '/enabled');
}

/** Null if the version's binary has none. */
export async function getSource(name: string, version: number): Promise<SourceFiles | null> {
  const { files } = await get<ApiReply<'getFunctionSource'>>(`${at(name)}/source`, {
    version,
    allow_missing: true,
  });
  return Object.keys(files).length > 0 ? files : null;
}

export async function getStatistics(names: string[], window: string): Promise<Statistics | undefined> {
  let all: Statistics | undefined;
  for (let start = 0; start < names.length; start += NAMES_PER_REQUEST) {
    const functions = names.slice(start, start + NAMES_PER_REQUEST).join(',');
    const part = await get<Statistics>('/stats/v1', { functions, window });
    all = { ...part, functions: [...(all?.functions ?? []), ...part.functions] };
  }
  return all;
}

export function listInvocations(name: string, query: Query): Promise<Page<ListedInvocation>> {
  return getPage(`${at(name)}/invocations`, 'invocations', query);
}

export function getInvocation(name: string, id: string): Promise<Invocation> {
  return get(at(name) + path`/invocations/${id}`);
}

export function deploy(body: FormData): Promise<DeployedFunction> {
  return call('POST', '/functions/v1/deploy', { body });
}

export function upload(
  { name, version }: BaseVersion,
  body: FormData,
  query: Query,
): Promise<DeployedFunction> {
  return call('PUT', at(name), { body, query, ifMatch: version });
}

/** `ifMatch` is the version that it replaces, if there is one. */
export function promote(
  name: string,
  environment: string,
  json: object,
  query: Query,
  ifMatch?: number,
): Promise<DeployedFunction> {
  return call('POST', `${at(name)}/promote`, { environment, json, query, ifMatch });
}

export function update({ name, version }: BaseVersion, json: object): Promise<DeployedFunction> {
  return call('PATCH', at(name), { json, ifMatch: version });
}

export function remove({ name, version }: BaseVersion, change_reason?: string): Promise<Response> {
  return request('DELETE', at(name), { query: { change_reason }, ifMatch: version });
}

export function rollBack({ name, version }: BaseVersion, json: object): Promise<DeployedFunction> {
  return call('POST', `${at(name)}/rollback`, { json, ifMatch: version });
}

export async function replay(name: string, json: object): Promise<ReplayReport> {
  return exactJsonOf(await request('POST', `${at(name)}/replay`, { json }));
}
