import type { Command } from 'commander';
import type { Environment } from '#host/api-types';
import { at, Client } from '../client/client';
import { type Paging, readList } from '../client/pages';
import { time } from '../output/format';
import { bold, green, say, suggest } from '../output/print';
import { printTable } from '../output/table';
import { apiCommand, type OutputOptions, show } from './define';

const PATH = '/environments/v1';

async function list(options: OutputOptions & Paging): Promise<void> {
  const page = readList<'environments', Environment>(
    new Client(),
    { path: PATH, key: 'environments' },
    options,
  );
  await show(options, page, ({ environments }) =>
    printTable(
      environments,
      {
        ID: ({ id }) => bold(id),
        CREATED: ({ created_at }) => created_at && time(created_at),
        BY: ({ created_by }) => created_by,
        'DESCRIPTION…?': ({ description }) => description,
      },
      'This token may use no environment that exists.',
    ),
  );
}

async function create(id: string, options: OutputOptions & { description?: string }): Promise<void> {
  await show(
    options,
    new Client().json('POST', PATH, { json: { id, description: options.description } }),
    () => {
      say(green('Created '), bold(id), '.');
      suggest(`To work in it, add --environment ${id} to a command, or set ANNAL_ENVIRONMENT.`);
    },
  );
}

async function remove(id: string, options: OutputOptions): Promise<void> {
  const deleted = new Client().send('DELETE', at`/environments/v1/${id}`).then(() => ({ id, deleted: true }));
  await show(options, deleted, () => {
    say(green('Deleted '), bold(id), '.');
    suggest('Its history and data stay, and creating it again brings them back.');
  });
}

export function addEnvironmentCommands(program: Command): void {
  const environments = program.command('environments').description('list, create and delete environments');
  apiCommand(environments, 'list', 'list those that you may use (the default)', { isDefault: true }).action(
    list,
  );
  apiCommand(environments, 'create <id>', 'create one, or bring a deleted one back')
    .option('--description <text>', 'what it is for')
    .action(create);
  apiCommand(environments, 'delete <id>', 'delete one that has no functions').action(remove);
}
