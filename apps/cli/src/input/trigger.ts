import { isObject, type Json, type JsonObject } from '#base/json';
import { CliError } from '../errors';
import { jsonIn } from '../json';
import { fileIn } from './files';
import { readJsonInput, sentAs } from './json-file';
import { secretOption, warnOfWhiteSpace } from './secrets';

export const TRIGGER_FORMS =
  'http, cron:EXPRESSION, db:TABLE:OPERATION, webhook[:SCHEME], event:TYPE, JSON or @file';

export interface TriggerOptions {
  trigger?: string;
  timezone?: string;
  missed?: string;
  webhookSecret?: string;
  verifyToken?: string;
}

/** Senders that sign in a scheme of another name. */
const SCHEME_OF_SENDER = new Map([
  ['github', 'hmac'],
  ['svix', 'standard'],
]);

function schemeFor(text: string): string {
  return SCHEME_OF_SENDER.get(text.toLowerCase()) ?? text.toLowerCase();
}

function settingsIn(trigger: Json, kind: string): JsonObject | undefined {
  const settings = isObject(trigger) ? trigger[kind] : undefined;
  return isObject(settings) ? settings : undefined;
}

/** A mask keeps the secret that is stored. */
function storedSecrets(current: Json): JsonObject {
  return { secret: '***', ...(settingsIn(current, 'Webhook')?.verify_token ? { verify_token: '***' } : {}) };
}

export function shortForm(text: string, current: Json): Json | undefined {
  const [, kind = '', rest = ''] = /^([a-z]+)(?::(.*))?$/is.exec(text) ?? [];
  const [, table, operation] = /^(.+)[:.](\w+)$/s.exec(rest) ?? [];
  switch (kind.toLowerCase()) {
    case 'http':
      return rest ? undefined : 'Http';
    case 'cron':
    case 'schedule':
      return { Schedule: { cron: rest } };
    case 'db':
    case 'database':
      return table && operation ? { Database: { table, operation } } : undefined;
    case 'webhook':
      return { Webhook: { ...storedSecrets(current), ...(rest && { scheme: schemeFor(rest) }) } };
    case 'event':
      return { Event: { type: rest } };
    default:
      return undefined;
  }
}

async function parseTrigger(text: string, replaced: string[], current: Json): Promise<Json> {
  if (fileIn(text) !== undefined || /^\s*[{"]|^[^:]*\.json$/.test(text)) {
    const input = await readJsonInput(text, '--trigger');
    sentAs(input, 'trigger', replaced);
    return jsonIn(input.text) as Json;
  }
  const trigger = shortForm(text.trim(), current);
  if (trigger === undefined) throw new CliError(`--trigger must be one of: ${TRIGGER_FORMS}.`);
  return trigger;
}

/** Whether the options change a setting of the trigger that the function has, instead of replacing it. */
export function isPartialTrigger({
  trigger,
  timezone,
  missed,
  webhookSecret,
  verifyToken,
}: TriggerOptions): boolean {
  return trigger === undefined && (timezone ?? missed ?? webhookSecret ?? verifyToken) !== undefined;
}

/** A secret alone makes a webhook, unless that would discard another trigger. */
function triggerToRefine({ webhookSecret }: TriggerOptions, current: Json): Json {
  return current === 'Http' && webhookSecret !== undefined ? { Webhook: {} } : structuredClone(current);
}

export async function readTrigger(
  options: TriggerOptions,
  current: Json = 'Http',
): Promise<Json | undefined> {
  const { timezone, missed, webhookSecret, verifyToken } = options;
  const secret =
    webhookSecret === undefined ? undefined : await secretOption(webhookSecret, '--webhook-secret');
  const token = verifyToken === undefined ? undefined : await secretOption(verifyToken, '--verify-token');
  const refinements = [
    {
      kind: 'Schedule',
      field: 'timezone',
      value: timezone,
      problem: '--timezone needs --trigger cron:EXPRESSION.',
    },
    {
      kind: 'Schedule',
      field: 'missed',
      value: missed,
      problem: '--missed needs --trigger cron:EXPRESSION.',
    },
    { kind: 'Webhook', field: 'secret', value: secret, problem: '--webhook-secret needs --trigger webhook.' },
    {
      kind: 'Webhook',
      field: 'verify_token',
      value: token,
      problem: '--verify-token needs --trigger webhook.',
    },
  ].flatMap(({ value, ...rest }) => (value === undefined ? [] : [{ ...rest, value }]));
  if (options.trigger === undefined && refinements.length === 0) return undefined;
  const replaced = refinements.map(({ kind, field }) => `trigger.${kind}.${field}`);
  const trigger =
    options.trigger === undefined
      ? triggerToRefine(options, current)
      : await parseTrigger(options.trigger, replaced, current);
  for (const { kind, field, value, problem } of refinements) {
    const settings = settingsIn(trigger, kind);
    if (!settings) throw new CliError(problem);
    settings[field] = value;
  }
  const webhook = settingsIn(trigger, 'Webhook');
  if (typeof webhook?.secret === 'string') warnOfWhiteSpace('The webhook secret', webhook.secret);
  if (typeof webhook?.verify_token === 'string') warnOfWhiteSpace('The verify token', webhook.verify_token);
  return trigger;
}
