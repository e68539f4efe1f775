import { path, type Query, queryText } from '../api/client';
import { Store, useStore } from './store';

export interface Address {
  segments: string[];
  query: Partial<Record<string, string>>;
}

const address = new Store<Address>({ segments: [], query: {} });

function decoded(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}

export function followAddress(): void {
  const [route = '', search] = location.hash.slice(1).split(/\?(.*)/s);
  address.set({
    segments: route.split('/').filter(Boolean).map(decoded),
    query: Object.fromEntries(new URLSearchParams(search)),
  });
}

export function useAddress(): Address {
  return useStore(address);
}

export function link(route: string, query?: Query): string {
  return `#${route}${queryText(query)}`;
}

export function functionLink(name: string, tab = '', query?: Query): string {
  return link(path`/functions/${name}` + (tab && `/${tab}`), query);
}

export function entityLink(id: string, query?: Query): string {
  return link(path`/entities/${id}`, query);
}

/** The present address with these parameters changed. */
export function linkWith(changes: Query): string {
  const { segments, query } = address.value;
  return link(`/${segments.map(encodeURIComponent).join('/')}`, { ...query, ...changes });
}

/** Filters and dialogs are part of the address, so that it can be shared, but add no step for Back. */
export function setQuery(changes: Query): void {
  history.replaceState(null, '', linkWith(changes));
  followAddress();
}

export function positiveNumber(text: string | undefined): number | undefined {
  return /^[1-9]\d{0,8}$/.test(text ?? '') ? Number(text) : undefined;
}
