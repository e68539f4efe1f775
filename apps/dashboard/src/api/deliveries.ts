import { call, get, getPage, path, type Query, request } from './client';
import type { ApiReply, Delivery, Page, Source } from './types';

export function listDeliveries(query: Query): Promise<Page<Delivery>> {
  return getPage('/deliveries/v1', 'deliveries', query);
}

export function getDelivery(id: string): Promise<Delivery> {
  return get(path`/deliveries/v1/${id}`);
}

export function redrive(id: string): Promise<Response> {
  return request('POST', path`/deliveries/v1/${id}/redrive`);
}

export function redriveAll(name: string): Promise<ApiReply<'redriveDeliveries'>> {
  return call('POST', '/deliveries/v1/redrive', { json: { function: name } });
}

export function cancel(id: string): Promise<Response> {
  return request('DELETE', path`/deliveries/v1/${id}`);
}

export function cancelAll(name: string, state: string): Promise<ApiReply<'cancelDeliveries'>> {
  return call('POST', '/deliveries/v1/cancel', { json: { function: name, state } });
}

export async function getPayload(id: string): Promise<ArrayBuffer> {
  return (await request('GET', path`/deliveries/v1/${id}/payload`)).arrayBuffer();
}

export async function stalledSources(): Promise<Source[]> {
  const { sources } = await get<ApiReply<'listSources'>>('/sources/v1');
  return sources.filter(({ state }) => state === 'suspended' || state === 'retrying');
}

export function resumeSource(id: string): Promise<Response> {
  return request('POST', path`/sources/v1/${id}/resume`);
}
