import path from 'node:path';
import { type Command } from 'commander';
import type { DeployedFunction } from '#host/api-types';
import { nextCommand } from '../client/choices';
import { at, Client } from '../client/client';
import { CliError, isApiError } from '../errors';
import { nameOfFile } from '../input/files';
import { readFunctionFile } from '../input/function-file';
import { functionNameFrom } from '../input/values';
import { jsonText } from '../json';
import { printChangeLines, warnOfResets } from '../output/changes';
import { shortHash, size, state, triggerText } from '../output/format';
import { functionUrl, otherEnvironmentOf } from '../output/function';
import { bold, dim, green, say, suggest } from '../output/print';
import { printFields } from '../output/table';
import { type CanaryOptions, followCanary, hintAtRollout, rolloutIn, withCanaryOptions } from './canary';
import { changeCommand, show } from './define';
import {
  type EditOptions,
  hintAtWebhookOptions,
  prepareEdit,
  warnOfIdleHosts,
  withEditOptions,
} from './edit';
import {
  checkVerifyFlags,
  explainVerification,
  printVerdict,
  sendVersion,
  type VerifyOptions,
  withVerifyOptions,
} from './verified';
import { changesIn, known } from './written';

interface DeployOptions extends EditOptions, VerifyOptions, CanaryOptions {
  name?: string;
}

export function nameFrom(file: string): string {
  const name = functionNameFrom(path.parse(file).name);
  if (name) return name;
  throw new CliError(`No function name can be made from ${nameOfFile(file)}. Give one with --name.`);
}

function printHeadline({ name, version, wasm_hash, trigger }: DeployedFunction, bytes: number): void {
  const facts = [size(bytes), shortHash(wasm_hash), triggerText(trigger)].join(', ');
  say(green('Deployed '), bold(name), ` v${version} `, dim(`(${facts})`));
}

function printAddresses(server: string, deployed: DeployedFunction): void {
  const { name, version, status } = deployed;
  printFields({
    Server: server,
    Environment: otherEnvironmentOf(deployed),
    URL: functionUrl(server, deployed),
    Public: deployed.config.public ? 'anyone can call it, with no token' : undefined,
  });
  if (status !== 'active') say('It is ', state(status), `. To run it: ${nextCommand(`resume ${name}`)}`);
  else if (version === 1) suggest(`Call it: ${nextCommand(`invoke ${name} --data '{}'`)}`);
}

function explainRefusal(error: unknown, name: string, file: string, options: DeployOptions): never {
  hintAtRollout(error, name);
  hintAtWebhookOptions(error);
  explainVerification(error, options);
  if (isApiError(error, 'INVALID_WASM')) error.hint = `The binary came from ${nameOfFile(file)}.`;
  if (isApiError(error, 'VALIDATION_ERROR') && !options.name && error.message.startsWith('name:'))
    error.hint = 'The name came from the file. Give another with --name.';
  throw error;
}

async function deploy(file: string, options: DeployOptions): Promise<void> {
  checkVerifyFlags(options);
  const rollout = rolloutIn(options);
  const wasm = await readFunctionFile(file);
  const name = options.name ?? nameFrom(file);
  const client = new Client();
  const { edit, before, ifVersion } = await prepareEdit(client, name, options);
  const parts = {
    wasm,
    description: edit.description,
    trigger: edit.trigger === undefined ? undefined : jsonText(edit.trigger),
    config: edit.config === undefined ? undefined : jsonText(edit.config),
    rollout: rollout && jsonText(rollout),
    change_reason: options.reason,
  };
  const isUnchanged = ({ version }: DeployedFunction): boolean => version === known(before)?.version;
  const sent = sendVersion(
    client,
    { name, method: 'PUT', route: at`/functions/v1/${name}` },
    { parts, ifVersion },
    options,
  );
  const deployed = await show(options, sent, async (reply) => {
    if (isUnchanged(reply)) return say(bold(name), ` is unchanged, at v${reply.version}.`);
    if (options.verify) await printVerdict(client, reply);
    printHeadline(reply, wasm.length);
  }).catch((error: unknown) => explainRefusal(error, name, file, options));
  if (!isUnchanged(deployed)) {
    const changes = await changesIn(client, deployed);
    if (!options.json) {
      printChangeLines(changes);
      printAddresses(client.target.url, deployed);
    }
    warnOfResets(changes, edit);
  }
  await warnOfIdleHosts(client, name, edit, wasm);
  await followCanary(client, deployed, options);
}

export function addDeployCommand(program: Command): void {
  const command = changeCommand(
    program,
    'deploy <file>',
    'create or update a function from a .ts, .js, .mjs or .wasm file',
  ).option('--name <name>', "the function's name (default: the file's)");
  withEditOptions(withCanaryOptions(withVerifyOptions(command))).action(deploy);
}
