import { type Command } from 'commander';
import { isObject, type Json } from '#base/json';
import { at, type Client } from '../client/client';
import { CliError, isApiError } from '../errors';
import { type ConfigOptions, readConfig, withConfigOptions } from '../input/config';
import { isPartialTrigger, readTrigger, TRIGGER_FORMS, type TriggerOptions } from '../input/trigger';
import { warn } from '../output/print';
import type { ChangeOptions } from './define';
import { type Before, functionBefore, known } from './written';

export interface EditOptions extends ChangeOptions, ConfigOptions, TriggerOptions {
  description?: string;
}

export interface Edit {
  description?: string;
  trigger?: Json;
  config?: Json;
}

function lastTrigger(text: string, earlier?: string): string {
  if (earlier !== undefined) warn('A function has one trigger, so only the last --trigger counts.');
  return text;
}

export function withEditOptions(command: Command): Command {
  return withConfigOptions(
    command
      .option('--description <text>', 'what the function is for')
      .optionsGroup('Trigger (--trigger replaces all of it; the others alone change one setting):')
      .option('--trigger <trigger>', TRIGGER_FORMS, lastTrigger)
      .option('--timezone <zone>', 'for cron, such as Europe/Paris')
      .option('--missed <policy>', 'for cron, what runs after downtime: latest, all or skip')
      .option('--webhook-secret <secret>', 'text or @file; left out, the stored one is kept')
      .option('--verify-token <token>', "the same for the token with which Meta checks a webhook's address"),
  );
}

/** The edit that the options describe, the function that it meets, and the version that it relies on. */
export async function prepareEdit(
  client: Client,
  name: string,
  options: EditOptions,
): Promise<{ edit: Edit; before: Before; ifVersion?: number }> {
  const config = await readConfig(options);
  const before = await functionBefore(client, name);
  const isPartial = isPartialTrigger(options);
  if (isPartial && before instanceof CliError) throw before;
  const current = known(before);
  const trigger = await readTrigger(options, current?.trigger);
  for (const variable of options.unsetEnv ?? []) {
    if (current && !Object.hasOwn(current.config.environment, variable))
      warn(`--unset-env ${variable}: ${name} has no such variable.`);
  }
  const ifVersion = options.ifVersion ?? (isPartial ? current?.version : undefined);
  return { edit: { description: options.description, trigger, config }, before, ifVersion };
}

export function hintAtWebhookOptions(error: unknown): void {
  if (isApiError(error, 'VALIDATION_ERROR') && error.message.startsWith('trigger.Webhook'))
    error.hint = 'Write --trigger webhook[:SCHEME] --webhook-secret SECRET';
}

async function cannotMakeRequests(wasm: Buffer): Promise<boolean> {
  const imports = WebAssembly.Module.imports(await WebAssembly.compile(new Uint8Array(wasm)));
  return !imports.some(({ module, name }) => name === 'http_request' || module.startsWith('annal:'));
}

/** Without `wasm`, it looks at the deployed binary. One that it cannot read gets no warning. */
export async function warnOfIdleHosts(
  client: Client,
  name: string,
  edit: Edit,
  wasm?: Buffer,
): Promise<void> {
  const hosts = isObject(edit.config) ? edit.config.allowed_hosts : undefined;
  if (!Array.isArray(hosts) || hosts.length === 0) return;
  const look = async (): Promise<boolean> =>
    cannotMakeRequests(wasm ?? (await client.send('GET', at`/functions/v1/${name}/wasm`)).bytes);
  if (await look().catch(() => false)) {
    warn(
      `--allow-host has no effect: ${name} cannot make HTTP requests, since its binary does not import ` +
        "Extism's http_request. Build it with an Extism PDK.",
    );
  }
}
