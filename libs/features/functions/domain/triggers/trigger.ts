import { z } from 'zod';
import { invalid } from '#base/errors';
import { mapValues, withDefaults } from '#base/json';
import { defaultsOf } from '#base/validation';
import type { TriggerDescription } from './description';
import { TRIGGER_DESCRIPTIONS } from './kinds';

type SettingsByKey = {
  [Description in (typeof TRIGGER_DESCRIPTIONS)[number] as Description['key']]: z.output<
    Description['settings']
  >;
};
type TriggerKey = keyof SettingsByKey;

export type Trigger = 'Http' | { [Key in TriggerKey]: Pick<SettingsByKey, Key> }[TriggerKey];
export type TriggerKind = Lowercase<'Http' | TriggerKey>;

type AnyDescription = TriggerDescription<string, z.ZodObject>;
type AnySettings = Record<string, unknown>;

const DESCRIPTIONS: readonly AnyDescription[] = TRIGGER_DESCRIPTIONS;
const KEYS = DESCRIPTIONS.map(({ key }) => key);
const DEFAULTS = new Map(DESCRIPTIONS.map(({ key, settings }) => [key, defaultsOf(settings)]));

export const TRIGGER_KINDS = ['Http', ...KEYS].map((key) => key.toLowerCase() as TriggerKind);

const SHAPES = `"Http", or an object with one of the keys ${KEYS.slice(0, -1).join(', ')} and ${KEYS.at(-1)}`;

const keyed = z
  .strictObject(
    {
      Http: z.strictObject({}),
      ...Object.fromEntries(DESCRIPTIONS.map(({ key, settings }) => [key, settings])),
    },
    { error: ({ code }) => (code === 'invalid_type' ? `must be ${SHAPES}` : undefined) },
  )
  .partial()
  .refine((trigger) => Object.keys(trigger).length === 1, `must be ${SHAPES}`)
  .meta({ minProperties: 1, maxProperties: 1 });

/** Not a union of the kinds, so that a fault is reported inside the kind that was meant. */
export const triggerSchema = z
  .preprocess((value) => (value === 'Http' ? { Http: {} } : value), keyed)
  .transform((trigger) => ('Http' in trigger ? 'Http' : trigger) as Trigger)
  .meta({ alsoAccepts: 'Http' });

export const triggerViewSchema = z
  .union([z.literal('Http'), ...DESCRIPTIONS.map(({ key, settings }) => z.object({ [key]: settings }))])
  .meta({ id: 'Trigger' }) as z.ZodType<Trigger>;

/** The trigger's settings, if it is of this kind. */
export function triggerAs<Key extends TriggerKey>(
  key: Key,
  trigger: Trigger,
): SettingsByKey[Key] | undefined {
  return trigger === 'Http' ? undefined : (trigger as Partial<SettingsByKey>)[key];
}

export function kindOf(trigger: Trigger): TriggerKind {
  return trigger === 'Http' ? 'http' : (Object.keys(trigger)[0]?.toLowerCase() as TriggerKind);
}

/** Undefined for `"Http"`, and for a kind that only a later release knows. */
function described(trigger: Trigger): (AnyDescription & { values: AnySettings }) | undefined {
  if (trigger === 'Http') return undefined;
  const description = DESCRIPTIONS.find(({ key }) => key in trigger);
  return (
    description && { ...description, values: (trigger as Record<string, AnySettings>)[description.key] ?? {} }
  );
}

export function triggerTopic(trigger: Trigger): string | undefined {
  const found = described(trigger);
  return found?.topic?.(found.values);
}

export function checkNewTriggerValues(current: Trigger, next: Trigger): void {
  const [before, after] = [described(current), described(next)];
  if (!after?.newValueRules) return;
  for (const [name, problemOf] of Object.entries(after.newValueRules)) {
    const value = after.values[name];
    const isKept = before?.key === after.key && before.values[name] === value;
    const problem = !isKept && typeof value === 'string' && problemOf(value);
    if (problem) throw invalid(`trigger.${after.key}.${name}`, problem);
  }
}

/** A copy with each secret replaced. `path` is such as `trigger.Webhook.secret`. */
export function mapTriggerSecrets(trigger: Trigger, map: (secret: string, path: string) => string): Trigger {
  const found = described(trigger);
  if (!found?.secrets) return trigger;
  const { key, secrets, values } = found;
  const mapped = mapValues(values, (value, name) =>
    secrets.includes(name) && typeof value === 'string' ? map(value, `trigger.${key}.${name}`) : value,
  );
  return { [key]: mapped } as Trigger;
}

/** Fills in the settings that a kind has gained since this trigger was stored. */
export function upcastTrigger(trigger: Trigger): Trigger {
  const found = described(trigger);
  return found
    ? ({ [found.key]: withDefaults(found.values, DEFAULTS.get(found.key) ?? {}) } as Trigger)
    : trigger;
}
