import type { Trigger } from '../api/types';

/** A trigger is its kind's name, or an object with its settings under that name. */
export function triggerParts(trigger: string | object): { kind: string; settings: object } {
  if (typeof trigger === 'string') return { kind: trigger, settings: {} };
  const [kind = '', settings = {}] = Object.entries(trigger as Record<string, object>)[0] ?? [];
  return { kind, settings };
}

/** For a kind that has no wording of its own. */
function kindAndSettings(trigger: string | object): string {
  const { kind, settings } = triggerParts(trigger);
  return Object.keys(settings).length === 0 ? kind : `${kind} ${JSON.stringify(settings)}`;
}

export function triggerText(trigger: Trigger): string {
  if (trigger === 'Http') return 'HTTP';
  if (typeof trigger !== 'object') return kindAndSettings(trigger);
  if ('Database' in trigger) return `${trigger.Database.operation} on ${trigger.Database.table}`;
  if ('Schedule' in trigger) return `Schedule ${trigger.Schedule.cron} ${trigger.Schedule.timezone}`;
  if ('Webhook' in trigger) return `Webhook (${trigger.Webhook.scheme})`;
  if ('Event' in trigger) return `Event ${trigger.Event.type}`;
  return kindAndSettings(trigger);
}
