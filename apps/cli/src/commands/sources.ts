import type { Command } from 'commander';
import type { ApiReply } from '#host/api-types';
import { at, Client } from '../client/client';
import { readJsonInput, sentAs } from '../input/json-file';
import { count, state, time } from '../output/format';
import { bold, green, say, warn } from '../output/print';
import { printTable } from '../output/table';
import { apiCommand, type OutputOptions, show } from './define';

async function list(options: OutputOptions): Promise<void> {
  await show(options, new Client().get<ApiReply<'listSources'>>('/sources/v1'), ({ sources }) =>
    printTable(
      sources,
      {
        ID: ({ id }) => bold(id),
        STATE: (source) => state(source.state),
        UPDATED: ({ updated_at }) => time(updated_at),
        'CAUSE?': ({ cause }) => cause,
      },
      'No sources. ANNAL_SOURCE_MONGO_URL gives the worker one.',
    ),
  );
}

async function resume(id: string, options: OutputOptions): Promise<void> {
  await show(options, new Client().json('POST', at`/sources/v1/${id}/resume`), () =>
    say(green('Resuming '), bold(id), ' from the present.'),
  );
}

function warnOfUnmatched({ unmatched = [] }: ApiReply<'postChanges'>): void {
  for (const { schema, table, operation, near_match } of unmatched) {
    const advice = near_match === null ? '' : ` Did you mean ${near_match}?`;
    warn(`No function listens to ${operation} on ${schema === null ? '' : `${schema}.`}${table}.${advice}`);
  }
}

async function postChanges(options: OutputOptions & { data: string }): Promise<void> {
  const input = await readJsonInput(options.data, '--data');
  sentAs(input, '');
  // Sent as text, since a row may hold a number that parsing would round.
  const bytes = Buffer.from(input.text);
  const call = { bytes, headers: { 'content-type': 'application/json' } };
  const reply = await show(
    options,
    new Client().json<ApiReply<'postChanges'>>('POST', '/functions/v1/changes', call),
    ({ delivery_ids }) => {
      if (delivery_ids.length === 0) return say('No active function has a Database trigger for that.');
      say(green('Queued '), count(delivery_ids.length, 'delivery', 'deliveries'), ':');
      for (const id of delivery_ids) say(id);
    },
  );
  warnOfUnmatched(reply);
}

export function addSourceCommands(program: Command): void {
  apiCommand(program, 'changes', 'post database changes, to fire Database triggers')
    .requiredOption('-d, --data <json>', 'one change or a list: JSON, @file, or - for standard input')
    .action(postChanges);

  const sources = program.command('sources').description('list or resume database change streams');
  apiCommand(sources, 'list', 'show how each stands (the default)', { isDefault: true }).action(list);
  apiCommand(sources, 'resume <id>', 'resume a suspended one, giving up the changes that it missed').action(
    resume,
  );
}
