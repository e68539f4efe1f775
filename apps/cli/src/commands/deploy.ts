import path from 'node:path';
import { type Command, Option } from 'commander';
import type { DeployedFunction, HistoryEntry, ReplayReport } from '#host/api-types';
import { at, Client, type RequestOptions } from '../client/client';
import { withProgress } from '../client/progress';
import { CliError, isApiError } from '../errors';
import { nameOfFile } from '../input/files';
import { readFunctionFile } from '../input/function-file';
import { functionNameFrom, positive } from '../input/values';
import { jsonText } from '../json';
import { printChangeLines, warnOfResets } from '../output/changes';
import { count, shortHash, size, state, triggerText } from '../output/format';
import { functionUrl } from '../output/function';
import { bold, dim, green, say, suggest, warn } from '../output/print';
import { fixedText, printIgnoredEffects, printReport } from '../output/replay';
import { printFields } from '../output/table';
import { changeCommand, show } from './define';
import {
  type EditOptions,
  hintAtWebhookOptions,
  prepareEdit,
  warnOfIdleHosts,
  withEditOptions,
} from './edit';
import { changesIn, known } from './written';

interface DeployOptions extends EditOptions {
  name?: string;
  verify?: number;
  strict?: boolean;
  effects?: boolean;
  allowFixed?: boolean;
  allowUnrecorded?: boolean;
}

const VERIFY_FLAGS = [
  ['strict', '--strict'],
  ['effects', '--effects'],
  ['allowFixed', '--allow-fixed'],
  ['allowUnrecorded', '--allow-unrecorded'],
] as const;

export function nameFrom(file: string): string {
  const name = functionNameFrom(path.parse(file).name);
  if (name) return name;
  throw new CliError(`No function name can be made from ${nameOfFile(file)}. Give one with --name.`);
}

async function printVerdict(client: Client, { name, version }: DeployedFunction): Promise<void> {
  // The deploy is done, so a token that may not read the history must not fail the command.
  const entry = await client
    .get<HistoryEntry>(at`/functions/v1/${name}/history/${version}`)
    .catch(() => undefined);
  if (!entry?.verified) return;
  const { recordings, same, changed, fixed, effects_ignored } = entry.verified;
  printIgnoredEffects(effects_ignored);
  say(
    `Verified against ${count(recordings, 'recording')}: ${same} same, ${changed} changed${fixedText(fixed)}.`,
  );
}

function printHeadline({ name, version, wasm_hash, trigger }: DeployedFunction, bytes: number): void {
  const facts = [size(bytes), shortHash(wasm_hash), triggerText(trigger)].join(', ');
  say(green('Deployed '), bold(name), ` v${version} `, dim(`(${facts})`));
}

function printAddresses(server: string, deployed: DeployedFunction): void {
  const { name, version, status } = deployed;
  printFields({
    Server: server,
    URL: functionUrl(server, deployed),
    Public: deployed.config.public ? 'anyone can call it, with no token' : undefined,
  });
  if (status !== 'active') say('It is ', state(status), `. To run it: annal resume ${name}`);
  else if (version === 1) suggest(`Call it: annal invoke ${name} --data '{}'`);
}

function explainRefusal(error: unknown, file: string, options: DeployOptions): never {
  hintAtWebhookOptions(error);
  if (isApiError(error, 'NO_RECORDINGS'))
    error.hint = 'Add --allow-unrecorded to deploy when there are no recordings, and --record to make some.';
  if (isApiError(error, 'INVALID_WASM')) error.hint = `The binary came from ${nameOfFile(file)}.`;
  if (isApiError(error, 'REPLAY_REGRESSION') && !options.json)
    printReport(error.body as unknown as ReplayReport);
  if (isApiError(error, 'VALIDATION_ERROR') && !options.name && error.message.startsWith('name:'))
    error.hint = 'The name came from the file. Give another with --name.';
  throw error;
}

async function upload(
  client: Client,
  name: string,
  call: RequestOptions,
  { verify, strict, effects, allowFixed, allowUnrecorded }: DeployOptions,
): Promise<DeployedFunction> {
  const route = at`/functions/v1/${name}`;
  if (!verify) return client.json('PUT', route, call);
  try {
    return await withProgress(client, 'PUT', route, {
      ...call,
      query: { verify, strict, effects, allow_fixed: allowFixed },
    });
  } catch (error) {
    if (!allowUnrecorded || !isApiError(error, 'NO_RECORDINGS')) throw error;
    warn(`${name} has no recordings, so this deploy is not verified.`);
    return client.json('PUT', route, call);
  }
}

async function deploy(file: string, options: DeployOptions): Promise<void> {
  for (const [option, flag] of VERIFY_FLAGS)
    if (options[option] && !options.verify) throw new CliError(`${flag} needs --verify.`);
  const wasm = await readFunctionFile(file);
  const name = options.name ?? nameFrom(file);
  const client = new Client();
  const { edit, before, ifVersion } = await prepareEdit(client, name, options);
  const parts = {
    wasm,
    description: edit.description,
    trigger: edit.trigger === undefined ? undefined : jsonText(edit.trigger),
    config: edit.config === undefined ? undefined : jsonText(edit.config),
    change_reason: options.reason,
  };
  const isUnchanged = ({ version }: DeployedFunction): boolean => version === known(before)?.version;
  const deployed = await show(options, upload(client, name, { parts, ifVersion }, options), async (reply) => {
    if (isUnchanged(reply)) return say(bold(name), ` is unchanged, at v${reply.version}.`);
    if (options.verify) await printVerdict(client, reply);
    printHeadline(reply, wasm.length);
  }).catch((error: unknown) => explainRefusal(error, file, options));
  if (!isUnchanged(deployed)) {
    const changes = await changesIn(client, deployed);
    if (!options.json) {
      printChangeLines(changes);
      printAddresses(client.target.url, deployed);
    }
    warnOfResets(changes, edit);
  }
  await warnOfIdleHosts(client, name, edit, wasm);
}

export function addDeployCommand(program: Command): void {
  withEditOptions(
    changeCommand(program, 'deploy <file>', 'create or update a function from a .ts, .js, .mjs or .wasm file')
      .option('--name <name>', "the function's name (default: the file's)")
      .addOption(
        new Option('--verify [n]', 'replay the last n recordings first; refuse if one fails')
          .preset(100)
          .argParser(positive),
      )
      .option('--strict', 'with --verify: refuse also when an output changes')
      .option('--effects', 'with --verify: count a call as changed when its outbound requests differ')
      .option('--allow-fixed', 'with --strict: accept calls that were errors and now succeed')
      .option('--allow-unrecorded', 'with --verify: deploy also when there are no recordings to replay'),
  ).action(deploy);
}
