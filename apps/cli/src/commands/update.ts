import { type Command, Option } from 'commander';
import type { DeployedFunction } from '#host/api-types';
import { nextCommand } from '../client/choices';
import { at, Client } from '../client/client';
import { CliError } from '../errors';
import { printChangeLines, warnOfResets } from '../output/changes';
import { functionUrl } from '../output/function';
import { bold, green, say, warn } from '../output/print';
import { printFields } from '../output/table';
import { type CanaryOptions, followCanary, hintAtRollout, rolloutIn, withCanaryOptions } from './canary';
import { changeCommand, type ChangeOptions, show } from './define';
import {
  type EditOptions,
  hintAtWebhookOptions,
  prepareEdit,
  warnOfIdleHosts,
  withEditOptions,
} from './edit';
import { type Before, changesIn, functionBefore, known } from './written';

const STATUS_COMMANDS = {
  pause: { status: 'paused', done: 'Paused', description: 'stop a function from running' },
  resume: { status: 'active', done: 'Resumed', description: 'let a paused or archived function run again' },
  archive: { status: 'archived', done: 'Archived', description: 'stop a function and hide it from lists' },
};

interface StatusOptions extends ChangeOptions {
  hold?: boolean;
  drop?: boolean;
}

const LOSSES = 'its events and database changes are dropped, and webhooks and async calls are refused';

async function patch(
  client: Client,
  name: string,
  write: { edit: object; before: Before; ifVersion?: number; done: string },
  options: ChangeOptions,
): Promise<DeployedFunction> {
  const { edit, before, ifVersion, done } = write;
  const call = { json: { ...edit, change_reason: options.reason }, ifVersion };
  const unchanged = known(before)?.version;
  const reply = client.json<DeployedFunction>('PATCH', at`/functions/v1/${name}`, call);
  return show(options, reply, ({ version }) =>
    version === unchanged
      ? say(bold(name), ` is unchanged, at v${version}.`)
      : say(green(`${done} `), bold(name), `, now at v${version}.`),
  );
}

async function update(name: string, options: EditOptions & CanaryOptions): Promise<void> {
  const rollout = rolloutIn(options);
  const client = new Client();
  const write = await prepareEdit(client, name, options);
  if (Object.values(write.edit).every((value) => value === undefined))
    throw new CliError('There is nothing to change. "annal update --help" lists the options.');
  const updated = await patch(
    client,
    name,
    { ...write, edit: { ...write.edit, rollout }, done: 'Updated' },
    options,
  ).catch((error: unknown) => {
    hintAtWebhookOptions(error);
    hintAtRollout(error, name);
    throw error;
  });
  if (updated.version !== known(write.before)?.version) {
    const changes = await changesIn(client, updated);
    const [old, url] = [known(write.before) ?? updated, updated].map((one) =>
      functionUrl(client.target.url, one),
    );
    if (!options.json) printChangeLines(changes);
    if (!options.json && url !== old) printFields({ URL: url });
    warnOfResets(changes, write.edit);
  }
  await warnOfIdleHosts(client, name, write.edit);
  await followCanary(client, updated, options);
}

function explainStatus({ name, status, config }: DeployedFunction, { json }: StatusOptions): void {
  if (status === 'active') return;
  if (status === 'archived' || config.while_paused !== 'hold')
    warn(
      `While ${name} is ${status}, ${LOSSES}. To hold them until it resumes: ${nextCommand(`pause ${name} --hold`)}`,
    );
  else if (!json)
    say('Its webhooks, async calls, changes and events are held until it resumes. Scheduled ticks are not.');
}

async function setStatus(
  name: string,
  { status, done }: { status: string; done: string },
  options: StatusOptions,
): Promise<void> {
  const client = new Client();
  const before = options.json ? undefined : await functionBefore(client, name);
  const while_paused = options.hold ? 'hold' : options.drop && 'drop';
  const edit = { status, config: while_paused ? { while_paused } : undefined };
  const patched = await patch(client, name, { edit, before, ifVersion: options.ifVersion, done }, options);
  const old = known(before)?.config.while_paused;
  if (old && old !== patched.config.while_paused)
    printChangeLines([{ path: ['config', 'while_paused'], old, new: patched.config.while_paused }]);
  explainStatus(patched, options);
}

export function addUpdateCommands(program: Command): void {
  withEditOptions(
    withCanaryOptions(
      changeCommand(program, 'update <name>', "change a function's trigger, config or description"),
    ),
  ).action(update);

  for (const [verb, change] of Object.entries(STATUS_COMMANDS)) {
    const command = changeCommand(program, `${verb} <name>`, change.description).action(
      (name: string, options: StatusOptions) => setStatus(name, change, options),
    );
    if (verb !== 'pause') continue;
    command
      .option(
        '--hold',
        'keep events, changes, webhooks and async calls for when it resumes; later pauses do too',
      )
      .addOption(new Option('--drop', 'stop keeping them').conflicts('hold'));
  }
}
