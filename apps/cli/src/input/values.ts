import { InvalidArgumentError } from 'commander';

const SECONDS: Record<string, number> = { '': 1, s: 1, m: 60, h: 3600, d: 86_400 };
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

/** Takes `v3` too, since that is how versions are shown. */
export function versionNumber(text: string): number {
  return /^v?\d{1,15}$/i.test(text) ? Number(text.replace(/^v/i, '')) : expected('a version, such as 3');
}

export function seconds(text: string): number {
  const [, amount, unit = ''] = /^(\d{1,9}(?:\.\d+)?)([smhd]?)$/.exec(text) ?? [];
  return Number(amount) * (SECONDS[unit] ?? 0) || expected('a duration such as 90s, 15m, 12h or 30d');
}

export function byteSize(text: string): number {
  const [, amount, unit = ''] = /^(\d{1,12}) ?(?:([kmg])i?)?b?$/.exec(text.toLowerCase()) ?? [];
  return Number(amount) * (BYTES[unit] ?? 0) || expected('a size such as 64MiB');
}

/** A time for the API to read, or a duration that counts back from now. */
export function pastTime(text: string): string {
  return /^\d{1,4}[smhd]$/.test(text) ? new Date(Date.now() - seconds(text) * 1000).toISOString() : text;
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
