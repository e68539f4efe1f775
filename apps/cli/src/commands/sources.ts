import type { Command } from 'commander';
import { Client } from '../client/client';
import { textOption } from '../input/files';
import { count } from '../output/format';
import { green, say } from '../output/print';
import { apiCommand, type Format, show } from './define';

async function postChanges(options: Format & { data: string }): Promise<void> {
  // Sent as text, since a row may hold a number that parsing would round.
  const bytes = Buffer.from(await textOption(options.data));
  const call = { bytes, headers: { 'content-type': 'application/json' } };
  await show(
    options,
    new Client().json<{ delivery_ids: string[] }>('POST', '/functions/v1/changes', call),
    ({ delivery_ids }) => {
      if (delivery_ids.length === 0) return say('No active function has a Database trigger for that.');
      say(green('Queued '), count(delivery_ids.length, 'delivery', 'deliveries'), ':');
      for (const id of delivery_ids) say(id);
    },
  );
}

export function addSourceCommands(program: Command): void {
  apiCommand(program, 'changes', 'post database changes, to fire Database triggers')
    .requiredOption('-d, --data <json>', 'one change or a list: JSON, @file, or - for standard input')
    .action(postChanges);
}
