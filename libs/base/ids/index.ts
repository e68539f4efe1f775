import { randomUUID } from 'node:crypto';

const LAST_SEQUENCE = 0xfff;
const latest = { time: 0, prefix: '', sequence: 0 };

/**
 * A version 7 UUID. It sorts by time, so an index of them only ever grows at one end.
 * Built on `randomUUID`, whose pooled entropy makes it several times cheaper than the uuid package's.
 */
export function timeOrderedId(): string {
  const time = Math.max(Date.now(), latest.sequence === LAST_SEQUENCE ? latest.time + 1 : latest.time);
  if (time === latest.time) latest.sequence++;
  else Object.assign(latest, { time, prefix: idBoundAt(time), sequence: 0 });
  return `${latest.prefix}-${(0x7000 + latest.sequence).toString(16)}${randomUUID().slice(18)}`;
}

/** Sorts before every id made from this time on, and after all earlier ones. */
export function idBoundAt(time: number): string {
  const hex = Math.max(0, Math.floor(time)).toString(16).padStart(12, '0');
  return `${hex.slice(0, 8)}-${hex.slice(8)}`;
}
