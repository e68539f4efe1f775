import path from 'node:path';
import { type Command, Option } from 'commander';
import type { DeployedFunction, HistoryEntry, ReplayReport } from '#host/api-types';
import { at, Client } from '../client/client';
import { withProgress } from '../client/progress';
import { CliError, isApiError } from '../errors';
import { type ConfigOptions, readConfig, withConfigOptions } from '../input/config';
import { readBytes } from '../input/files';
import { readTrigger, TRIGGER_FORMS, type TriggerOptions } from '../input/trigger';
import { functionNameFrom, positive } from '../input/values';
import { count, shortHash, size, state, triggerText } from '../output/format';
import { bold, dim, green, say, suggest } from '../output/print';
import { printReport } from '../output/replay';
import { changeCommand, type ChangeOptions, show } from './define';
import { patchFunction, versionBefore } from './functions';
import { hintAtRecording } from './replay';

interface EditOptions extends ChangeOptions, ConfigOptions, TriggerOptions {
  description?: string;
}

interface DeployOptions extends EditOptions {
  name?: string;
  verify?: number;
  strict?: boolean;
}

function withEditOptions(command: Command): Command {
  return withConfigOptions(
    command
      .option('--description <text>', 'what the function is for')
      .optionsGroup('Trigger:')
      .option('--trigger <trigger>', TRIGGER_FORMS)
      .option('--timezone <zone>', 'for cron, such as Europe/Paris')
      .option('--missed <policy>', 'for cron, what runs after downtime: latest, all or skip')
      .option('--webhook-secret <secret>', 'text or @file; left out, the stored one is kept'),
  );
}

function nameFrom(file: string): string {
  const name = functionNameFrom(path.parse(file).name);
  if (name) return name;
  throw new CliError(`No function name can be made from "${file}". Give one with --name.`);
}

function printDeployed(deployed: DeployedFunction, bytes: number): void {
  const { name, version, wasm_hash, trigger, status } = deployed;
  const facts = [size(bytes), shortHash(wasm_hash), triggerText(trigger)].join(', ');
  say(green('Deployed '), bold(name), ` v${version} `, dim(`(${facts})`));
  if (status !== 'active') say('It is ', state(status), `. To run it: annal resume ${name}`);
  else if (version === 1) suggest(`Call it: annal invoke ${name} --data '{}'`);
}

async function printVerdict(client: Client, { name, version }: DeployedFunction): Promise<void> {
  // The deploy is done, so a token that may not read the history must not fail the command.
  const entry = await client
    .get<HistoryEntry>(at`/functions/v1/${name}/history/${version}`)
    .catch(() => undefined);
  if (!entry?.verified) return;
  const { recordings, same, changed } = entry.verified;
  say(`Verified against ${count(recordings, 'recording')}: ${same} same, ${changed} changed.`);
}

function explainRefusal(error: unknown, name: string, options: DeployOptions): never {
  hintAtRecording(error, name);
  if (isApiError(error, 'VALIDATION_ERROR') && error.message.startsWith('trigger.Webhook'))
    error.hint = 'Write --trigger webhook[:SCHEME] --webhook-secret SECRET';
  if (isApiError(error, 'REPLAY_REGRESSION') && !options.json)
    printReport(error.body as unknown as ReplayReport);
  if (isApiError(error, 'VALIDATION_ERROR') && !options.name && error.message.startsWith('name:'))
    error.hint = 'The name came from the file. Give another with --name.';
  throw error;
}

async function deploy(file: string, options: DeployOptions): Promise<void> {
  const { verify, strict, ifVersion } = options;
  if (strict && !verify) throw new CliError('--strict needs --verify.');
  const wasm = await readBytes(file);
  const name = options.name ?? nameFrom(file);
  const parts = {
    wasm,
    description: options.description,
    trigger: JSON.stringify(await readTrigger(options)),
    config: JSON.stringify(await readConfig(options)),
    change_reason: options.reason,
  };
  const client = new Client();
  const before = await versionBefore(client, name, options);
  const upload = withProgress<DeployedFunction>(client, 'PUT', at`/functions/v1/${name}`, {
    parts,
    query: { verify, strict },
    ifVersion,
  });
  await show(options, upload, async (deployed) => {
    if (deployed.version === before) return say(bold(name), ` is unchanged, at v${before}.`);
    if (verify) await printVerdict(client, deployed);
    printDeployed(deployed, wasm.length);
  }).catch((error: unknown) => explainRefusal(error, name, options));
}

async function update(name: string, options: EditOptions): Promise<void> {
  const edit = {
    description: options.description,
    trigger: await readTrigger(options),
    config: await readConfig(options),
  };
  if (Object.values(edit).every((value) => value === undefined))
    throw new CliError('There is nothing to change. "annal update --help" lists the options.');
  await patchFunction(name, edit, options, 'Updated').catch((error: unknown) =>
    explainRefusal(error, name, options),
  );
}

export function addDeployCommands(program: Command): void {
  withEditOptions(
    changeCommand(program, 'deploy <file>', 'create or update a function from a .wasm file')
      .option('--name <name>', "the function's name (default: the file's)")
      .addOption(
        new Option('--verify [n]', 'replay the last n recordings first; refuse if one fails')
          .preset(100)
          .argParser(positive),
      )
      .option('--strict', 'with --verify: refuse also when an output changes'),
  ).action(deploy);

  withEditOptions(
    changeCommand(program, 'update <name>', "change a function's trigger, config or description"),
  ).action(update);
}
