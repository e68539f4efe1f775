import type { Command } from 'commander';
import type { ApiReply, Delivery } from '#host/api-types';
import { at, Client } from '../client/client';
import { type Paging, readList } from '../client/pages';
import { CliError } from '../errors';
import { count, noteMore, state, time } from '../output/format';
import { bold, green, say, warn } from '../output/print';
import { printFields, printTable } from '../output/table';
import { apiCommand, type OutputOptions, show, withCursor } from './define';

interface ListOptions extends OutputOptions, Paging {
  function?: string;
  state?: string;
}

function printDelivery(delivery: Delivery): void {
  printFields({
    Id: delivery.id,
    Function: bold(delivery.function),
    Trigger: delivery.trigger,
    State: state(delivery.state),
    Created: time(delivery.created_at),
    Attempts: delivery.attempts,
    'Next attempt': time(delivery.next_attempt_at) ?? undefined,
    'Last error': delivery.last_error ?? undefined,
    Invocations: delivery.invocation_ids,
  });
}

async function deliveries(id: string | undefined, options: ListOptions): Promise<void> {
  if (id !== undefined && (options.function ?? options.state) !== undefined)
    warn('--function and --state are ignored when an id is given.');
  const client = new Client();
  if (id !== undefined)
    return void (await show(options, client.get<Delivery>(at`/deliveries/v1/${id}`), printDelivery));
  const query = { function: options.function, state: options.state };
  const page = readList<'deliveries', Delivery>(
    client,
    { path: '/deliveries/v1', key: 'deliveries', query },
    options,
  );
  await show(options, page, ({ deliveries, next_cursor }) => {
    printTable(
      deliveries,
      {
        ID: ({ id }) => id,
        FUNCTION: (delivery) => bold(delivery.function),
        TRIGGER: ({ trigger }) => trigger,
        STATE: (delivery) => state(delivery.state),
        'ATTEMPTS>': ({ attempts }) => attempts,
        'NEXT ATTEMPT?': ({ next_attempt_at }) => time(next_attempt_at),
        'LAST ERROR…?': ({ last_error }) => last_error,
      },
      'No deliveries.',
    );
    noteMore(next_cursor);
  });
}

async function redrive(
  id: string | undefined,
  options: OutputOptions & { function?: string },
): Promise<void> {
  if ((id === undefined) === (options.function === undefined))
    throw new CliError("Give either a delivery's id or --function NAME.");
  const client = new Client();
  if (id !== undefined) {
    const reply = client.json('POST', at`/deliveries/v1/${id}/redrive`);
    return void (await show(options, reply, () => say(green('Redriving '), 'delivery ', bold(id))));
  }
  const reply = client.json<ApiReply<'redriveDeliveries'>>('POST', '/deliveries/v1/redrive', {
    json: { function: options.function },
    isSlow: true,
  });
  await show(options, reply, ({ redriven }) =>
    redriven === 0
      ? say(`${options.function} has no dead deliveries.`)
      : say(green('Redriving '), count(redriven, 'dead delivery', 'dead deliveries'), '.'),
  );
}

async function cancel(id: string, options: OutputOptions): Promise<void> {
  const reply = new Client()
    .send('DELETE', at`/deliveries/v1/${id}`)
    .then(() => ({ id, state: 'cancelled' }));
  await show(options, reply, () => say(green('Cancelled '), 'delivery ', bold(id)));
}

export function addDeliveryCommands(program: Command): void {
  withCursor(apiCommand(program, 'deliveries [id]', 'list deliveries, newest first, or show one'), 50)
    .option('--function <name>', "only this function's")
    .option('--state <state>', 'pending, running, succeeded, dead or cancelled')
    .action(deliveries);

  apiCommand(program, 'redrive [id]', 'run a dead delivery again')
    .option('--function <name>', "all of this function's dead ones")
    .action(redrive);

  apiCommand(program, 'cancel <id>', 'cancel a pending or dead delivery').action(cancel);
}
