import { isObject, type Json, own } from '#base/json';
import type { ApiReply, Difference, FunctionSnapshot } from '#host/api-types';
import { jsonText } from '../json';
import { count, shortHash, triggerText } from './format';
import { dim, green, red, say, warn } from './print';

const MASK = '***';
const SHOWN_CHANGES = 30;
const SHOWN_CHARACTERS = 100;

const OPTION_FOR = new Map([
  ['trigger.Schedule.timezone', '--timezone'],
  ['trigger.Schedule.missed', '--missed'],
]);

/** Config keys for which an option, such as --no-cors, sends null. */
const UNSET_BY_OPTION = ['environment', 'kv', 'cors', 'rate_limit'];

/** A command says these in its own words. */
const UNLISTED_FIELDS = ['enabled', 'is_deleted', 'rollout'];

export type FunctionDiff = ApiReply<'diffFunction'>;

/** One setting that a write changed. A side is missing where the setting was added or removed. */
export interface Change {
  path: string[];
  old?: Json;
  new?: Json;
}

export function changeOf(difference: Difference): Change {
  const keys = difference.path.split('/').slice(1);
  return {
    path: keys.map((key) => key.replaceAll('~1', '/').replaceAll('~0', '~')),
    old: difference.op === 'add' ? undefined : ((difference.old ?? null) as Json),
    new: difference.op === 'remove' ? undefined : ((difference.new ?? null) as Json),
  };
}

export function valueAt(value: unknown, path: string[]): Json | undefined {
  return path.reduce<Json | undefined>(
    (inner, key) => (isObject(inner) ? own(inner, key) : undefined),
    value as Json,
  );
}

function kindOf({ trigger }: FunctionSnapshot): string | undefined {
  return typeof trigger === 'string' ? trigger : Object.keys(trigger)[0];
}

/** The API's differences, with a list or another kind of trigger as one change. */
export function functionChanges({ from, to, changes }: FunctionDiff): Change[] {
  const wholes = [
    ['config', 'allowed_hosts'],
    ['config', 'grants', 'invoke'],
    ['config', 'cors', 'origins'],
    ...(kindOf(from.snapshot) === kindOf(to.snapshot) ? [] : [['trigger']]),
  ];
  const merged = changes.map(changeOf).map((change) => {
    const path = wholes.find((whole) => whole.every((key, index) => change.path[index] === key));
    return path ? { path, old: valueAt(from.snapshot, path), new: valueAt(to.snapshot, path) } : change;
  });
  const byPath = new Map(merged.map((change) => [JSON.stringify(change.path), change]));
  return [...byPath.values()].filter(({ path: [field] }) => !UNLISTED_FIELDS.includes(field ?? ''));
}

function valueText({ path }: Change, value: Json | undefined): string {
  if (value === undefined) return '(none)';
  if (path.join() === 'wasm_hash') return shortHash(value as string);
  if (path.join() === 'trigger') return triggerText(value as FunctionSnapshot['trigger']);
  const text = value === MASK ? MASK : jsonText(value);
  return text.length > SHOWN_CHARACTERS ? `${text.slice(0, SHOWN_CHARACTERS).toWellFormed()}…` : text;
}

export function printChangeLines(changes: Change[]): void {
  for (const change of changes.slice(0, SHOWN_CHANGES)) {
    const label = `  ${change.path.join('.')}: `;
    if (change.old === MASK && change.new === MASK) say(label, 'a secret changed');
    else say(label, red(valueText(change, change.old)), ' → ', green(valueText(change, change.new)));
  }
  if (changes.length > SHOWN_CHANGES)
    say(dim(`  and ${count(changes.length - SHOWN_CHANGES, 'more change')}`));
}

function advice({ path, old }: Change): string {
  const name = path.join('.');
  if (name === 'trigger.Webhook.scheme') return `write --trigger webhook:${old as string}`;
  if (name === 'trigger.Webhook.verify_token') return 'give it again with --verify-token';
  const option = OPTION_FOR.get(name);
  return option ? `add ${option} ${old as string}` : 'give its value too';
}

/** Warns of each setting that lost its value, though `edit` gave it no new one. */
export function warnOfResets(changes: Change[], edit: object): void {
  for (const change of changes) {
    const { path, old } = change;
    const given = valueAt(edit, path);
    const name = path.join('.');
    if (name === 'config.allowed_hosts' && Array.isArray(given) && given.length > 0) {
      const dropped = (old as string[]).filter((host) => !(change.new as string[]).includes(host));
      if (dropped.length > 0)
        warn(`The list of allowed hosts was replaced, which removed ${dropped.join(', ')}.`);
    }
    const isUnsetByOption = given === null && UNSET_BY_OPTION.includes(path[1] ?? '');
    if (old === undefined || (given ?? undefined) !== undefined || isUnsetByOption) continue;
    if (name === 'wasm_hash' || name === 'status') continue;
    warn(
      change.new === undefined
        ? `${name} was removed. To keep it, ${advice(change)}.`
        : `${name} was reset from ${valueText(change, old)} to ${valueText(change, change.new)}. To keep it, ${advice(change)}.`,
    );
  }
}

/** The secrets to which a rollback gave an older value, and those that had been removed and are back. */
export function restoredSecrets(changes: Change[]): { replaced: string[]; revived: string[] } {
  const names = (chosen: (change: Change) => boolean): string[] =>
    changes
      .filter(chosen)
      .map(({ path }) => (path[0] === 'trigger' ? `the webhook ${path[2] ?? 'secret'}` : (path[2] ?? '')));
  const isSecret = ({ path, new: value }: Change): boolean =>
    path[0] !== 'description' && (value === MASK || valueAt(value, ['Webhook', 'secret']) === MASK);
  return {
    replaced: names((change) => isSecret(change) && change.old === MASK),
    revived: names((change) => isSecret(change) && change.old !== MASK),
  };
}
