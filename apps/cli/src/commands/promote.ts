import { type Command, Option } from 'commander';
import type { DeployedFunction, FunctionSnapshot, HistoryEntry } from '#host/api-types';
import { checkedEnvironment, chosen } from '../client/choices';
import { at, Client } from '../client/client';
import { isApiError } from '../errors';
import { readConfig } from '../input/config';
import { isPartialTrigger, readTrigger } from '../input/trigger';
import { versionNumber } from '../input/values';
import { printChangeLines, warnOfResets } from '../output/changes';
import { functionUrl } from '../output/function';
import { bold, green, say } from '../output/print';
import { printFields } from '../output/table';
import { type CanaryOptions, followCanary, hintAtRollout, rolloutIn, withCanaryOptions } from './canary';
import { changeCommand, show } from './define';
import { type EditOptions, withEditOptions } from './edit';
import {
  checkVerifyFlags,
  explainVerification,
  printVerdict,
  sendVersion,
  type VerifyOptions,
  withVerifyOptions,
} from './verified';
import { changesIn, functionBefore, known } from './written';

interface PromoteOptions extends EditOptions, VerifyOptions, CanaryOptions {
  from: string;
  to?: string;
  version?: number;
}

async function sourceOf(
  client: Client,
  name: string,
  { from, version }: PromoteOptions,
): Promise<FunctionSnapshot> {
  const source = client.in(from);
  if (version === undefined) return source.get<DeployedFunction>(at`/functions/v1/${name}`);
  return (await source.get<HistoryEntry>(at`/functions/v1/${name}/history/${version}`)).snapshot;
}

function explainRefusal(error: unknown, name: string, options: PromoteOptions): never {
  hintAtRollout(error, name);
  explainVerification(error, options);
  if (isApiError(error, 'MISSING_SECRETS'))
    error.hint =
      'Give them with --env NAME=value, --env-file, --webhook-secret or --verify-token. --unset-env NAME leaves a variable out.';
  throw error;
}

async function promote(name: string, options: PromoteOptions): Promise<void> {
  checkVerifyFlags(options);
  const rollout = rolloutIn(options);
  const from = checkedEnvironment(options.from, '--from');
  if (options.to !== undefined) chosen.environment = checkedEnvironment(options.to, '--to');
  const client = new Client();
  const to = client.target.environment;
  const config = await readConfig(options);
  const before = known(await functionBefore(client, name));
  // An option such as --webhook-secret changes one setting of the trigger that the function will have.
  const isPartial = isPartialTrigger(options);
  const base = before ?? (isPartial ? await sourceOf(client, name, options) : undefined);
  const edit = {
    description: options.description,
    trigger: await readTrigger(options, base?.trigger),
    config,
  };

  const call = {
    json: { from, version: options.version, ...edit, rollout, change_reason: options.reason },
    ifVersion: options.ifVersion ?? (isPartial ? before?.version : undefined),
  };
  const sent = sendVersion(
    client,
    { name, method: 'POST', route: at`/functions/v1/${name}/promote` },
    call,
    options,
  );
  const promoted = await show(options, sent, async (reply) => {
    if (reply.version === before?.version)
      return say(bold(name), ` is unchanged in ${to}, at v${reply.version}.`);
    if (options.verify) await printVerdict(client, reply);
    say(green('Promoted '), bold(name), ` from ${from} to ${to}, as v${reply.version}.`);
  }).catch((error: unknown) => explainRefusal(error, name, options));

  if (!options.json && promoted.version !== before?.version) {
    const changes = await changesIn(client, promoted);
    printChangeLines(changes);
    printFields({ URL: functionUrl(client.target.url, promoted) });
    warnOfResets(
      changes.filter(({ path }) => path[0] === 'trigger'),
      edit,
    );
  }
  await followCanary(client, promoted, options);
}

export function addPromoteCommand(program: Command): void {
  const command = changeCommand(
    program,
    'promote <name>',
    'deploy the binary that it has in another environment',
  )
    .requiredOption('--from <id>', 'the environment that has the binary')
    .addOption(new Option('--to <id>', 'the same as --environment').conflicts('environment'))
    .option('--version <n>', 'the version there (default: the latest)', versionNumber);
  withEditOptions(withCanaryOptions(withVerifyOptions(command))).action(promote);
}
