import type { Command } from 'commander';
import type { ApiReply, DeployedFunction } from '#host/api-types';
import { nextCommand } from '../client/choices';
import { at, Client } from '../client/client';
import { type Paging, readList } from '../client/pages';
import { pastTime } from '../input/values';
import { noteMore, state, time, triggerText } from '../output/format';
import { printFunction } from '../output/function';
import { bold, green, say, suggest } from '../output/print';
import { printTable } from '../output/table';
import {
  apiCommand,
  changeCommand,
  type ChangeOptions,
  type OutputOptions,
  show,
  withCursor,
} from './define';

interface ListOptions extends OutputOptions, Paging {
  status?: string;
  trigger?: string;
  asOf?: string;
}

export function listFunctions(
  client: Client,
  { status, trigger, asOf, ...paging }: ListOptions,
): Promise<ApiReply<'listFunctions'>> {
  return readList(
    client,
    { path: '/functions/v1', key: 'functions', query: { status, trigger, as_of: asOf } },
    paging,
  );
}

async function list(options: ListOptions): Promise<void> {
  const isFiltered = options.status ?? options.trigger ?? options.asOf;
  await show(options, listFunctions(new Client(), options), ({ functions, next_cursor }) => {
    printTable(
      functions,
      {
        NAME: ({ name }) => bold(name),
        VERSION: ({ version }) => `v${version}`,
        STATUS: ({ status }) => state(status),
        'ROLLOUT?': ({ rollout }) => rollout && `v${rollout.version} at ${rollout.percent}%`,
        'TRIGGER…': ({ trigger }) => triggerText(trigger),
        'CALLS>': ({ invocation_count }) => invocation_count,
        UPDATED: ({ updated_at }) => time(updated_at),
        'DESCRIPTION…?': ({ description }) => description,
      },
      isFiltered
        ? 'No function matches.'
        : `No functions yet. Add one with: ${nextCommand('deploy FILE.wasm')}`,
    );
    noteMore(next_cursor);
  });
}

async function remove(name: string, options: ChangeOptions): Promise<void> {
  const call = { query: { change_reason: options.reason }, ifVersion: options.ifVersion };
  const deleted = new Client()
    .send('DELETE', at`/functions/v1/${name}`, call)
    .then(() => ({ name, deleted: true }));
  await show(options, deleted, () => {
    say(green('Deleted '), bold(name), '.');
    suggest(`Its history stays. To bring it back: ${nextCommand(`rollback ${name}`)}`);
  });
}

export function addFunctionCommands(program: Command): void {
  withCursor(apiCommand(program, 'list', 'list functions'))
    .option('--status <status>', 'active, paused, archived or all')
    .option('--trigger <kind>', 'only this kind of trigger, such as http or schedule')
    .option('--as-of <time>', 'as they were at an RFC 3339 time, or a while ago, such as 2h', pastTime)
    .action(list);

  apiCommand(program, 'get <name>', 'show a function')
    .option('--reveal', 'show secrets')
    .action(async (name: string, options: OutputOptions & { reveal?: boolean }) => {
      const found = new Client().get<DeployedFunction>(at`/functions/v1/${name}`, { reveal: options.reveal });
      await show(options, found, printFunction);
    });

  changeCommand(program, 'delete <name>', 'delete a function, keeping its history').action(remove);
}
