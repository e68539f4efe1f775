import type { Table } from '#storage/row-store';
import { type Api, bodyOf } from '../../support/api';
import { eventually } from '../../support/eventually';
import { logsInput } from '../../support/guests';

export const ASYNC = { prefer: 'respond-async' };

/** Makes an async call that must be accepted, and gives its delivery's id. */
export async function enqueue(
  api: Api,
  name: string,
  body: string | Buffer = '',
  headers = {},
): Promise<string> {
  return bodyOf(await api.invoke(name, body, { ...ASYNC, ...headers }), 202).delivery_id;
}

export const delivery = async (api: Api, id: string) => bodyOf(await api.get(`/deliveries/v1/${id}`));

/** The delivery, once it has these fields. */
export const reaches = (api: Api, id: string, fields: object, limitMs?: number) =>
  eventually(async () => {
    const found = await delivery(api, id);
    expect(found).toMatchObject(fields);
    return found;
  }, limitMs);

/** Oldest first. */
export const deliveriesOf = async (api: Api, name: string) =>
  (await api.all(`/deliveries/v1?function=${name}`, 'deliveries')).reverse();

export const invocationsOf = (api: Api, name: string) =>
  api.all(`/functions/v1/${name}/invocations`, 'invocations');

/** What a delivery's last invocation logged, once it has succeeded. */
export async function loggedBy(api: Api, id: string): Promise<string> {
  const { function: name, invocation_ids } = await reaches(api, id, { state: 'succeeded' });
  const { logs } = await api.read(`${name}/invocations/${invocation_ids.at(-1)}`);
  return logs.map(({ message }: { message: string }) => message).join('\n');
}

/** The JSON inputs of a `logsInput` function, once it has exactly `count` deliveries. */
export async function inputsOf(api: Api, name: string, count: number) {
  const found = await eventually(async () => {
    const all = await deliveriesOf(api, name);
    expect(all).toHaveLength(count);
    return all;
  });
  return Promise.all(found.map(async ({ id }) => JSON.parse(await loggedBy(api, id))));
}

export const times = <T>(count: number, make: (index: number) => Promise<T>) =>
  Promise.all(Array.from({ length: count }, (_, index) => make(index)));

export const createEntity = async (api: Api, entity_type: string, data: unknown = {}) =>
  bodyOf(await api.post('/api/entities', { entity_type, name: 'record', data }), 201);

export const appendEvents = async (api: Api, stream: string, name: string, ...values: unknown[]) =>
  bodyOf(await api.post(`/streams/v1/${stream}`, { events: values.map((data) => ({ name, data })) }), 201);

/** Deploys a function that logs its input. */
export const listener = async (api: Api, trigger: object) => api.create(await logsInput(), { trigger });

export const onTable = (table: string, operation = 'Insert') => ({ Database: { table, operation } });

export const setStatus = async (api: Api, name: string, status: string) =>
  bodyOf(await api.patch(name, { status }));

export const CURSORS: Table<unknown> = { name: 'cursors', columns: {}, indexes: [] };
