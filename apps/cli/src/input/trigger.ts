import { isObject, type Json } from '#base/json';
import { CliError } from '../errors';
import { fileIn, jsonOption, textOption } from './files';

export const TRIGGER_FORMS =
  'http, cron:EXPRESSION, db:TABLE:OPERATION, webhook[:SCHEME], event:TYPE, JSON or @file';

export interface TriggerOptions {
  trigger?: string;
  timezone?: string;
  missed?: string;
  webhookSecret?: string;
}

function shortForm(text: string): Json | undefined {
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
      // The mask keeps the secret that is stored.
      return { Webhook: { secret: '***', ...(rest && { scheme: rest }) } };
    case 'event':
      return { Event: { type: rest } };
    default:
      return undefined;
  }
}

async function parseTrigger(text: string): Promise<Json> {
  const isJson = fileIn(text) !== undefined || /^\s*[{"]|^[^:]*\.json$/.test(text);
  const trigger = isJson ? await jsonOption(text, '--trigger') : shortForm(text.trim());
  if (trigger === undefined) throw new CliError(`--trigger must be one of: ${TRIGGER_FORMS}.`);
  return trigger;
}

export async function readTrigger(options: TriggerOptions): Promise<Json | undefined> {
  const trigger = options.trigger === undefined ? undefined : await parseTrigger(options.trigger);
  const refine = (kind: string, field: string, value: string | undefined, problem: string): void => {
    if (value === undefined) return;
    const settings = isObject(trigger) ? trigger[kind] : undefined;
    if (!isObject(settings)) throw new CliError(problem);
    settings[field] = value;
  };
  refine('Schedule', 'timezone', options.timezone, '--timezone needs --trigger cron:EXPRESSION.');
  refine('Schedule', 'missed', options.missed, '--missed needs --trigger cron:EXPRESSION.');
  const secret = options.webhookSecret && (await textOption(options.webhookSecret));
  refine('Webhook', 'secret', secret, '--webhook-secret needs --trigger webhook.');
  return trigger;
}
