import type { Command } from 'commander';
import { isObject } from '#base/json';
import type { ApiReply, StreamEvent } from '#host/api-types';
import { at, Client } from '../client/client';
import { type HistoryPaging, readHistory } from '../client/pages';
import { CliError } from '../errors';
import { jsonOption } from '../input/json-file';
import { versionNumber } from '../input/values';
import { jsonText } from '../json';
import { actorText, INVOCATION_COLUMN } from '../output/cause';
import { count, noteMore, time } from '../output/format';
import { bold, cyan, green, say } from '../output/print';
import { printTable } from '../output/table';
import { apiCommand, type OutputOptions, show, withVersionPaging } from './define';
import { keyHeader, keyOption, type KeyOptions } from './idempotency';

async function append(
  stream: string,
  name: string | undefined,
  options: OutputOptions & KeyOptions & { data?: string; ifVersion?: number },
): Promise<void> {
  const path = name === undefined ? 'events' : 'events.0.data';
  const data = options.data === undefined ? {} : await jsonOption(options.data, '--data', path);
  const events = name === undefined ? data : [{ name, data }];
  if (!Array.isArray(events) || !events.every(isObject))
    throw new CliError("Give an event's name, or with --data a list of {name, data}.");
  const json = { events, expected_version: options.ifVersion };
  await show(
    options,
    new Client().json<ApiReply<'appendToStream'>>('POST', at`/streams/v1/${stream}`, {
      json,
      headers: keyHeader(options),
    }),
    ({ version }) =>
      say(green('Appended '), `${count(events.length, 'event')} to `, bold(stream), `, now at v${version}.`),
  );
}

async function read(stream: string, options: OutputOptions & HistoryPaging): Promise<void> {
  const client = new Client();
  const history = readHistory<StreamEvent>(
    (query) => client.get(at`/streams/v1/${stream}`, query),
    ({ version }) => version,
    options,
  );
  await show(options, history, ({ entries, has_more }) => {
    printTable(
      entries,
      {
        VERSION: ({ version }) => bold(`v${version}`),
        NAME: ({ name }) => cyan(name),
        'BY…': ({ actor_id, caused_by }) => actorText(actor_id, caused_by),
        ...INVOCATION_COLUMN,
        AT: ({ recorded_at }) => time(recorded_at),
        'DATA…': ({ data }) => jsonText(data),
      },
      'No events.',
    );
    noteMore(has_more);
  });
}

export function addStreamCommands(program: Command): void {
  const streams = program.command('streams').description('append and read events of your own');

  apiCommand(streams, 'append <stream> [event]', 'append an event of this name, or a list of events')
    .option(
      '-d, --data <json>',
      "the event's data, or without a name a list of {name, data}: JSON, @file or -",
    )
    .option(
      '--if-version <n>',
      'refuse unless the stream is at this version; 0 means a new one',
      versionNumber,
    )
    .addOption(keyOption())
    .action(append);

  withVersionPaging(apiCommand(streams, 'read <stream>', "list a stream's events, newest first")).action(
    read,
  );
}
