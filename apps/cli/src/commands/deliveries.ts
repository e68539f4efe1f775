import { type Command, Option } from 'commander';
import type { ApiReply, Delivery } from '#host/api-types';
import { at, Client } from '../client/client';
import { type Paging, readList } from '../client/pages';
import { CliError } from '../errors';
import { printBytes } from '../output/bytes';
import { count, noteMore, state, time } from '../output/format';
import { bold, green, printJson, say, warn } from '../output/print';
import { printFields, printTable } from '../output/table';
import { apiCommand, type OutputOptions, show, withCursor, withJsonRefusal } from './define';

interface ListOptions extends OutputOptions, Paging {
  function?: string;
  state?: string;
  payload?: boolean;
}

interface CancelOptions extends OutputOptions {
  function?: string;
  state?: 'pending' | 'dead';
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

async function printPayload(id: string | undefined, options: OutputOptions): Promise<void> {
  if (id === undefined) throw new CliError("--payload needs a delivery's id.");
  const { bytes } = await withJsonRefusal(
    options,
    new Client().send('GET', at`/deliveries/v1/${id}/payload`),
  );
  if (options.json) printJson({ id, base64: bytes.toString('base64') });
  else printBytes(bytes, 'payload');
}

async function deliveries(id: string | undefined, options: ListOptions): Promise<void> {
  if (id !== undefined && (options.function ?? options.state) !== undefined)
    warn('--function and --state are ignored when an id is given.');
  if (options.payload) return printPayload(id, options);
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

async function cancelAll(options: CancelOptions): Promise<void> {
  const { function: name, state } = options;
  if (!state) throw new CliError('--function needs --state pending or --state dead.');
  const reply = new Client().json<ApiReply<'cancelDeliveries'>>('POST', '/deliveries/v1/cancel', {
    json: { function: name, state },
    isSlow: true,
  });
  await show(options, reply, ({ cancelled }) =>
    cancelled === 0
      ? say(`${name} has no ${state} deliveries.`)
      : say(green('Cancelled '), count(cancelled, `${state} delivery`, `${state} deliveries`), '.'),
  );
}

async function cancel(id: string | undefined, options: CancelOptions): Promise<void> {
  if (id === undefined ? options.function === undefined : (options.function ?? options.state) !== undefined)
    throw new CliError("Give either a delivery's id, or --function NAME and --state.");
  if (id === undefined) return cancelAll(options);
  const reply = new Client()
    .send('DELETE', at`/deliveries/v1/${id}`)
    .then(() => ({ id, state: 'cancelled' }));
  await show(options, reply, () => say(green('Cancelled '), 'delivery ', bold(id)));
}

export function addDeliveryCommands(program: Command): void {
  withCursor(apiCommand(program, 'deliveries [id]', 'list deliveries, newest first, or show one'), 50)
    .option('--function <name>', "only this function's")
    .option('--state <state>', 'pending, running, succeeded, dead or cancelled')
    .option('--payload', "with an id: print the delivery's input")
    .action(deliveries);

  apiCommand(program, 'redrive [id]', 'run a dead delivery again')
    .option('--function <name>', "all of this function's dead ones")
    .action(redrive);

  apiCommand(program, 'cancel [id]', "cancel a pending or dead delivery, or all of a function's")
    .option('--function <name>', "all of this function's, also after it was deleted")
    .addOption(new Option('--state <state>', 'with --function: which ones').choices(['pending', 'dead']))
    .action(cancel);
}
