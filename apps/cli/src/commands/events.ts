import type { Command } from 'commander';
import type { ApiReply, AuditEntry, EntityVersion, FeedEvent, HistoryEntry } from '#host/api-types';
import { Client, type Query } from '../client/client';
import { keepFollowing } from '../client/follow';
import { pageSize, type Paging, readList, wanted } from '../client/pages';
import { pastTime } from '../input/values';
import { jsonIn, jsonText } from '../json';
import { actorText, INVOCATION_COLUMN } from '../output/cause';
import { changeText, noteMore, time } from '../output/format';
import { bold, cyan, dim, note, printJson, say, suggest } from '../output/print';
import { printTable } from '../output/table';
import { apiCommand, type OutputOptions, show, withCursor, withLimit } from './define';

const PATH = '/events/v1';
/** Three of the server's heartbeats: a connection that is silent for longer is dead. */
const SILENCE_MS = 35_000;

interface EventsOptions extends OutputOptions, Paging {
  types?: string;
  after?: string;
  follow?: boolean;
}

interface AuditOptions extends OutputOptions, Paging {
  kind?: string;
  actor?: string;
  asOf?: string;
}

function detailOf({ type, data }: FeedEvent): string {
  if (type.startsWith('user.')) return jsonText(data);
  const change = data as Partial<
    Pick<HistoryEntry, 'entity_version' | 'change_reason'> & Pick<EntityVersion, 'version' | 'change_summary'>
  >;
  const version = change.entity_version ?? change.version;
  return [version && `v${version}`, change.change_reason ?? change.change_summary].filter(Boolean).join(' ');
}

function printEvent(event: FeedEvent): void {
  const detail = detailOf(event);
  say(
    dim(`${time(event.time)}  `),
    cyan(event.type.padEnd('CandidateReplayed'.length)),
    '  ',
    bold(event.subject),
    `  ${actorText(event.actor, event.caused_by)}`,
    dim(event.caused_by ? ` ${event.caused_by.invocation_id}` : ''),
    detail && `  ${detail}`,
  );
}

async function readFeed(client: Client, options: EventsOptions): Promise<ApiReply<'readEvents'>> {
  const events: FeedEvent[] = [];
  for (let after = options.after; ;) {
    const page = await client.get<ApiReply<'readEvents'>>(PATH, {
      types: options.types,
      after,
      limit: pageSize(options, events.length),
    });
    events.push(...page.events);
    if (!page.has_more || events.length >= wanted(options)) return { ...page, events };
    after = page.next_position;
  }
}

function follow(client: Client, { types, after, json }: EventsOptions): Promise<never> {
  const query: Query = { types, after };
  let isFirst = true;
  return keepFollowing(async (reached) => {
    const response = await client.open('GET', PATH, {
      query,
      headers: { accept: 'text/event-stream' },
      isSlow: true,
    });
    if (!response.headers['content-type']?.startsWith('text/event-stream'))
      throw client.foreign(client.accepted(await client.read(response)));
    reached();
    response.setTimeout(SILENCE_MS, () => response.destroy(new Error('the feed has gone silent')));
    if (isFirst) suggest('Waiting for events. Ctrl-C stops.');
    isFirst = false;
    let message: { id?: string; data?: string } = {};
    for await (const line of client.lines(response)) {
      const [, field, value] = /^(id|data): ?(.*)$/s.exec(line) ?? [];
      if (field) message = { ...message, [field]: value };
      if (line !== '') continue;
      const event = jsonIn(message.data ?? '') as FeedEvent | undefined;
      if (event && json) printJson(event, 0);
      else if (event) printEvent(event);
      // Only a whole message moves the position, so a broken connection loses and repeats nothing.
      query.after = message.id ?? query.after;
      message = {};
    }
  });
}

async function events(options: EventsOptions): Promise<void> {
  const client = new Client();
  if (options.follow) return follow(client, options);
  await show(options, readFeed(client, options), ({ events, next_position, has_more }) => {
    printTable(
      events,
      {
        POSITION: ({ position }) => position,
        AT: (event) => time(event.time),
        TYPE: ({ type }) => cyan(type),
        'SUBJECT…': ({ subject }) => bold(subject),
        'BY…': ({ actor, caused_by }) => actorText(actor, caused_by),
        ...INVOCATION_COLUMN,
        'DETAIL…': detailOf,
      },
      'No events.',
    );
    if (has_more) note(dim(`There are more. Add --all, or go on with --after ${next_position}`));
  });
}

async function audit(options: AuditOptions): Promise<void> {
  const query = { kind: options.kind, actor: options.actor, as_of: options.asOf };
  const page = readList<'changes', AuditEntry>(
    new Client(),
    { path: '/audit/v1', key: 'changes', query },
    options,
  );
  await show(options, page, ({ changes, next_cursor }) => {
    printTable(
      changes,
      {
        AT: ({ recorded_at }) => time(recorded_at),
        'BY…': ({ actor_id, caused_by }) => actorText(actor_id, caused_by),
        ...INVOCATION_COLUMN,
        KIND: ({ kind }) => kind,
        'NAME…': ({ name }) => bold(name),
        VERSION: ({ version }) => `v${version}`,
        CHANGE: changeText,
        'REASON…?': ({ change_reason }) => change_reason,
      },
      'No changes.',
    );
    noteMore(next_cursor);
  });
}

export function addEventCommands(program: Command): void {
  withCursor(
    apiCommand(program, 'audit', 'list every change to functions, entities and API keys, newest first'),
    50,
  )
    .option('--kind <kind>', 'function, entity or key')
    .option('--actor <name>', "only this actor's")
    .option('--as-of <time>', 'up to an RFC 3339 time, or a while ago, such as 2h', pastTime)
    .action(audit);

  withLimit(apiCommand(program, 'events', 'read the event feed, oldest first'), 50)
    .option('--types <types>', 'only these, such as FunctionUpdated,user.order_paid')
    .option('--after <position>', 'begin after this position')
    .option('-f, --follow', 'show events as they happen, from --after or else from now')
    .action(events);
}
