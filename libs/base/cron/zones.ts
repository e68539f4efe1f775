import { LRUCache } from 'lru-cache';

/** No zone changes its clock twice in this time. */
const PROBE_MS = 6 * 86_400_000;
/** Nor puts it back by more than this. */
const LONGEST_REPEAT_MS = 3 * 3_600_000;

const formats = new LRUCache<string, Intl.DateTimeFormat>({ max: 1000 });

function formatOf(timeZone: string): Intl.DateTimeFormat {
  const format =
    formats.get(timeZone) ?? new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' });
  formats.set(timeZone, format);
  return format;
}

export function isTimeZone(name: string): boolean {
  try {
    formatOf(name);
    return true;
  } catch {
    return false;
  }
}

/** How far the zone's clock is ahead of UTC, in milliseconds. */
export function offsetAt(zone: string, time: number): number {
  if (zone === 'UTC') return 0;
  const [, sign, hours = 0, minutes = 0] = /GMT([+-])(\d+):(\d+)/.exec(formatOf(zone).format(time)) ?? [];
  return (sign === '-' ? -60_000 : 60_000) * (Number(hours) * 60 + Number(minutes));
}

/** The first moment after `after`, and up to `until`, at which the zone's offset is no longer `offset`. */
export function nextClockChange(
  zone: string,
  offset: number,
  after: number,
  until: number,
): number | undefined {
  for (let low = after; low < until; low += PROBE_MS) {
    let high = Math.min(low + PROBE_MS, until);
    if (offsetAt(zone, high) === offset) continue;
    while (high - low > 1) {
      const middle = Math.floor((low + high) / 2);
      if (offsetAt(zone, middle) === offset) low = middle;
      else high = middle;
    }
    return high;
  }
  return undefined;
}

/** Whether the zone's clock showed this same time earlier, before it was put back. */
export function isRepeated(zone: string, time: number): boolean {
  const earlier = offsetAt(zone, time - LONGEST_REPEAT_MS);
  const putBack = earlier - offsetAt(zone, time);
  return putBack > 0 && offsetAt(zone, time - putBack) === earlier;
}
