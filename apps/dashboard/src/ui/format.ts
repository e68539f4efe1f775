import { withoutDirectionControls } from './direction-controls';

export const MIB = 1024 * 1024;
export const NOTHING = '–';

const compact = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 });

export function count(value: number): string {
  return value >= 10_000 ? compact.format(value) : value.toLocaleString('en', { maximumFractionDigits: 1 });
}

export function plural(value: number, one: string, many = `${one}s`): string {
  return `${count(value)} ${value === 1 ? one : many}`;
}

export function percent(part: number, whole: number): string {
  if (whole === 0) return NOTHING;
  const share = (100 * part) / whole;
  if (share > 0 && share < 0.1) return '<0.1%';
  return `${share >= 10 ? Math.floor(share) : Number(share.toFixed(1))}%`;
}

export function duration(ms: number | null): string {
  if (ms === null) return NOTHING;
  if (ms >= 1000) return `${Number((ms / 1000).toFixed(2))} s`;
  return `${Number(ms.toFixed(ms < 1 ? 2 : ms < 10 ? 1 : 0))} ms`;
}

export function bytes(size: number): string {
  if (size < 1024) return `${size} B`;
  return size < MIB ? `${count(size / 1024)} KiB` : `${count(size / MIB)} MiB`;
}

function dateText(time: string | number, format: Intl.DateTimeFormatOptions): string {
  return withoutDirectionControls(new Date(time).toLocaleString(undefined, format));
}

export function clock(time: string | number): string {
  return dateText(time, {
    hour: '2-digit',
    minute: '2-digit',
    hourCycle: 'h23',
  });
}

export function day(time: string | number): string {
  return dateText(time, { month: 'short', day: 'numeric' });
}

export function moment(time: string): string {
  return dateText(time, {
    year: new Date(time).getFullYear() === new Date().getFullYear() ? undefined : 'numeric',
    month: 'short',
    day: 'numeric',
    hour: '2-digit',
    minute: '2-digit',
    second: '2-digit',
    hourCycle: 'h23',
  });
}

export function relative(time: string, now: number): string {
  const minutes = Math.floor(Math.abs(now - Date.parse(time)) / 60_000);
  const isPast = Date.parse(time) <= now + 2000;
  if (minutes === 0) return isPast ? 'just now' : 'within a minute';
  const hours = Math.floor(minutes / 60);
  const span = hours === 0 ? `${minutes} min` : hours < 48 ? `${hours} h` : `${Math.floor(hours / 24)} days`;
  return isPast ? `${span} ago` : `in ${span}`;
}

/** Indents JSON, unless reading it would alter it, as it does a very large number. */
export function indented(text: string): string {
  try {
    const value: unknown = JSON.parse(text);
    return JSON.stringify(value) === text.trim() ? JSON.stringify(value, null, 2) : text;
  } catch {
    return text;
  }
}
