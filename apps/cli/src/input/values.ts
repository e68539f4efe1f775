import { InvalidArgumentError } from 'commander';

const SECONDS: Record<string, number> = { '': 1, s: 1, m: 60, h: 3600, d: 86_400, w: 604_800 };
const WINDOWS = ['15m', '1h', '6h', '24h', '7d', '30d'];
const BYTES: Record<string, number> = { '': 1, k: 2 ** 10, m: 2 ** 20, g: 2 ** 30 };

function expected(what: string): never {
  throw new InvalidArgumentError(`It must be ${what}.`);
}

export function wholeNumber(text: string): number {
  return /^\d{1,15}$/.test(text) ? Number(text) : expected('a whole number');
}

export function positive(text: string): number {
  return wholeNumber(text) || expected('1 or more');
}

export function percentage(text: string): number {
  return /^(100|[1-9]\d?)%?$/.test(text) ? parseInt(text) : expected('a whole percentage from 1 to 100');
}

export function callsPerSecond(text: string): number {
  return (/^\d{1,9}(\.\d+)?$/.test(text) && Number(text)) || expected('calls a second, such as 20 or 0.5');
}

/** Takes `v3` too, since that is how versions are shown. */
export function versionNumber(text: string): number {
  return /^v?\d{1,15}$/i.test(text) ? Number(text.replace(/^v/i, '')) : expected('a version, such as 3');
}

/** In seconds, and 0 for what is no duration. */
export function durationIn(text: string): number {
  const [, amount = 0, unit = ''] = /^(\d{1,9}(?:\.\d+)?)([smhdw]?)$/.exec(text) ?? [];
  return Number(amount) * (SECONDS[unit] ?? 0);
}

export function seconds(text: string): number {
  return durationIn(text) || expected('a duration such as 90s, 15m, 12h or 30d');
}

/** The API's name for a window of statistics, so that 1d is 24h. */
export function statisticsWindow(text: string): string {
  const window = WINDOWS.find((name) => durationIn(name) === durationIn(text));
  return window ?? expected(`as long as one of ${WINDOWS.join(', ')}`);
}

export function portNumber(text: string): number {
  return /^\d{1,5}$/.test(text) && Number(text) <= 65_535 ? Number(text) : expected('a port from 0 to 65535');
}

export function byteSize(text: string): number {
  const [, amount, unit = ''] = /^(\d{1,12}) ?(?:([kmg])i?)?b?$/.exec(text.toLowerCase()) ?? [];
  return Number(amount) * (BYTES[unit] ?? 0) || expected('a size such as 64MiB');
}

/** A time for the API to read, or a duration that counts back from now. */
export function pastTime(text: string): string {
  return /^\d{1,4}(\.\d+)?[smhdw]$/.test(text)
    ? new Date(Date.now() - seconds(text) * 1000).toISOString()
    : text;
}

/** The same, in milliseconds since 1970. A date alone means its start in UTC. */
export function pastInstant(text: string): number {
  const time = pastTime(text);
  const instant = /^\d{4}-\d\d-\d\d([T ][\d:.]+(Z|[+-]\d\d:\d\d))?$/i.test(time) ? Date.parse(time) : NaN;
  return Number.isNaN(instant)
    ? expected('a duration such as 1h, or a time such as 2026-01-31T09:00:00Z')
    : instant;
}

/** A time for the API to read, or a duration that counts on from now. */
export function futureTime(text: string): string {
  if (/^\d{4}-\d\d-\d\dT/i.test(text)) return text;
  const time = new Date(Date.now() + durationIn(text) * 1000);
  const isDuration = durationIn(text) > 0 && time.getUTCFullYear() <= 9999;
  return isDuration
    ? time.toISOString()
    : expected('a duration such as 90d, or a time such as 2027-01-31T09:00:00Z');
}

/** For an option that may be repeated. */
export function collect(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}

/** Makes a valid function name out of a file's or a folder's name. */
export function functionNameFrom(text: string): string | undefined {
  const name = text.toLowerCase().replace(/[^a-z0-9_-]+/g, '-');
  return /^[a-z]/.test(name) ? name : undefined;
}
