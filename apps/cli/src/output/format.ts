import type { Trigger } from '#host/api-types';
import { cyan, dim, green, note, red, type Span, yellow } from './print';

const STATE_STYLES = new Map(
  Object.entries({
    active: green,
    success: green,
    succeeded: green,
    same: green,
    running: cyan,
    paused: yellow,
    pending: yellow,
    changed: yellow,
    archived: dim,
    cancelled: dim,
    error: red,
    timeout: red,
    dead: red,
    suspended: red,
    failed: red,
  }),
);

export function state(word: string): Span {
  return STATE_STYLES.get(word)?.(word) ?? word;
}

/** Drops the milliseconds. The result is still valid for --as-of. */
export function time(timestamp: string | null | undefined): string | null {
  return timestamp?.replace(/\.\d+Z$/, 'Z') ?? null;
}

export function count(amount: number, noun: string, plural = `${noun}s`): string {
  return `${amount} ${amount === 1 ? noun : plural}`;
}

export function milliseconds(amount: number | null): string | null {
  if (amount === null) return null;
  return amount >= 1000 ? `${(amount / 1000).toFixed(1)} s` : `${amount.toFixed(amount < 10 ? 1 : 0)} ms`;
}

export function size(bytes: number): string {
  const [unit, scale] = bytes >= 2 ** 20 ? ['MiB', 2 ** 20] : ['KiB', 2 ** 10];
  return bytes < 1024 ? count(bytes, 'byte') : `${Number((bytes / scale).toFixed(1))} ${unit}`;
}

export function shortHash(hash: string): string {
  return hash.slice(0, 12);
}

/** As --trigger takes it: in its kind's short form, or as JSON for a kind that has none. */
export function triggerText(trigger: Trigger): string {
  if (trigger === 'Http') return 'http';
  if (typeof trigger !== 'object') return JSON.stringify(trigger);
  if ('Database' in trigger)
    return `db:${trigger.Database.table}:${trigger.Database.operation.toLowerCase()}`;
  if ('Webhook' in trigger) return `webhook:${trigger.Webhook.scheme}`;
  if ('Event' in trigger) return `event:${trigger.Event.type}`;
  if ('Schedule' in trigger) {
    const { cron, timezone } = trigger.Schedule;
    return `cron:${cron}${timezone === 'UTC' ? '' : ` (${timezone})`}`;
  }
  return JSON.stringify(trigger);
}

export function changeText(entry: { change_type: string; rollback_to: number | null }): Span {
  if (entry.change_type === 'rollback') return yellow(`rollback to v${entry.rollback_to}`);
  return entry.change_type === 'delete' ? red('delete') : entry.change_type.replace('_', ' ');
}

export function noteMore(hasMore: unknown): void {
  if (hasMore) note(dim('There are more. Add --all, or raise --limit.'));
}
