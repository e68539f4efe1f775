import { checkConditions, type Conditions } from './conditions';
import { addTo } from './counters';

export const MAX_VALUE_BYTES = 1024 * 1024;
export const VALUE_TOO_LARGE = 'A value may be at most 1 MiB (1,048,576 bytes)';
export const MAX_TTL_SECONDS = 100 * 365 * 86_400;

/** What a key counts besides its bytes, so that a store of empty values fills up too. */
const KEY_OVERHEAD_BYTES = 64;
const ZERO = Buffer.from('0');

/** What a key holds. */
export interface Entry {
  etag: string;
  size: number;
  /** In milliseconds since 1970. */
  expiresAt: number | null;
  /** Missing if it is large and has not been loaded. */
  value?: Buffer;
}

export type LoadedEntry = Required<Entry>;

export interface WriteOptions extends Conditions {
  /** In seconds. For `add`, it applies only to a counter that the call creates. */
  ttl?: number;
}

export type Write = WriteOptions &
  ({ kind: 'put'; value: Buffer } | { kind: 'add'; amount: bigint } | { kind: 'delete' });

export function isLive({ expiresAt }: Pick<Entry, 'expiresAt'>, now: number): boolean {
  return expiresAt === null || expiresAt > now;
}

/** What the entry counts against its store's limit. */
export function costOf(key: string, entry: Pick<Entry, 'size'> | undefined): number {
  return entry ? Buffer.byteLength(key) + entry.size + KEY_OVERHEAD_BYTES : 0;
}

/** The key's entry after the write, which has this new `etag`. Throws if the write is refused. */
export function decide(
  key: string,
  stored: Entry | undefined,
  write: Write,
  etag: string,
  now: number,
): LoadedEntry | undefined {
  const current = stored && isLive(stored, now) ? stored : undefined;
  checkConditions(write, key, current?.etag);
  if (write.kind === 'delete') return undefined;
  const expiresAt = write.ttl === undefined ? null : now + Math.ceil(write.ttl * 1000);
  if (write.kind === 'put') return { etag, size: write.value.length, expiresAt, value: write.value };
  const value = addTo(key, current ? current.value : ZERO, write.amount);
  return { etag, size: value.length, expiresAt: current ? current.expiresAt : expiresAt, value };
}
