import { randomUUID } from 'node:crypto';
import type { LogLine } from '#lib/sandbox';

export const INVOCATION_STATUSES = ['success', 'error', 'timeout'] as const;

export type InvocationStatus = (typeof INVOCATION_STATUSES)[number];

export interface Invocation {
  id: string;
  function_id: string;
  function_version: number;
  trigger: string;
  status: InvocationStatus;
  duration_ms: number;
  memory_peak: number;
  error_message: string | null;
  user_id: string | null;
  timestamp: string;
  delivery_id: string | null;
  logs: LogLine[];
}

/** A function from its creation to its deletion. A name that is deployed again counts from zero. */
export interface Lifetime {
  id: string;
  name: string;
  created_version: number;
}

const LAST_SEQUENCE = 0xfff;
const latest = { time: 0, prefix: '', sequence: 0 };

/**
 * A version 7 UUID. It sorts by time, so the log only ever grows at one end of each function's keys.
 * Built on `randomUUID`, whose pooled entropy makes it several times cheaper than the uuid package's.
 */
export function newInvocationId(): string {
  const time = Math.max(Date.now(), latest.sequence === LAST_SEQUENCE ? latest.time + 1 : latest.time);
  if (time === latest.time) latest.sequence++;
  else Object.assign(latest, { time, prefix: invocationIdAt(time), sequence: 0 });
  return `${latest.prefix}-${(0x7000 + latest.sequence).toString(16)}${randomUUID().slice(18)}`;
}

/** Sorts before the id of every invocation from this time on, and after all earlier ones. */
export function invocationIdAt(time: number): string {
  const hex = Math.max(0, Math.floor(time)).toString(16).padStart(12, '0');
  return `${hex.slice(0, 8)}-${hex.slice(8)}`;
}
