import type { Command } from 'commander';
import type { DeployedFunction } from '#host/api-types';
import { at, Client } from '../client/client';
import { CliError } from '../errors';
import { printChangeLines, warnOfResets } from '../output/changes';
import { functionUrl } from '../output/function';
import { bold, green, say } from '../output/print';
import { printFields } from '../output/table';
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

/** Gives the function, if the write added a version. */
async function patch(
  client: Client,
  name: string,
  write: { edit: object; before: Before; ifVersion?: number; done: string },
  options: ChangeOptions,
): Promise<DeployedFunction | undefined> {
  const { edit, before, ifVersion, done } = write;
  const call = { json: { ...edit, change_reason: options.reason }, ifVersion };
  const unchanged = known(before)?.version;
  const reply = client.json<DeployedFunction>('PATCH', at`/functions/v1/${name}`, call);
  const patched = await show(options, reply, ({ version }) =>
    version === unchanged
      ? say(bold(name), ` is unchanged, at v${version}.`)
      : say(green(`${done} `), bold(name), `, now at v${version}.`),
  );
  return patched.version === unchanged ? undefined : patched;
}

async function update(name: string, options: EditOptions): Promise<void> {
  const client = new Client();
  const write = await prepareEdit(client, name, options);
  if (Object.values(write.edit).every((value) => value === undefined))
    throw new CliError('There is nothing to change. "annal update --help" lists the options.');
  const updated = await patch(client, name, { ...write, done: 'Updated' }, options).catch(
    (error: unknown) => {
      hintAtWebhookOptions(error);
      throw error;
    },
  );
  if (updated) {
    const changes = await changesIn(client, updated);
    const [old, url] = [known(write.before) ?? updated, updated].map((one) =>
      functionUrl(client.target.url, one),
    );
    if (!options.json) printChangeLines(changes);
    if (!options.json && url !== old) printFields({ URL: url });
    warnOfResets(changes, write.edit);
  }
  await warnOfIdleHosts(client, name, write.edit);
}

export function addUpdateCommands(program: Command): void {
  withEditOptions(
    changeCommand(program, 'update <name>', "change a function's trigger, config or description"),
  ).action(update);

  for (const [verb, { status, done, description }] of Object.entries(STATUS_COMMANDS)) {
    changeCommand(program, `${verb} <name>`, description).action(
      async (name: string, options: ChangeOptions) => {
        const client = new Client();
        const before = options.json ? undefined : await functionBefore(client, name);
        await patch(client, name, { edit: { status }, before, ifVersion: options.ifVersion, done }, options);
      },
    );
  }
}
