import type { Command } from 'commander';
import type { ApiReply, Entity, EntityVersion, EntityVersionSummary } from '#host/api-types';
import { at, Client, type Query } from '../client/client';
import { type History, type HistoryPaging, type Paging, readHistory, readList } from '../client/pages';
import { pastTime, versionNumber } from '../input/values';
import { actorText } from '../output/cause';
import { type DiffSide, printDiff } from '../output/diff';
import { ENTITY_COLUMNS, printEntity, printEntityVersion, VERSION_COLUMNS } from '../output/entity';
import { noteMore, time } from '../output/format';
import { printTable } from '../output/table';
import {
  apiCommand,
  type OutputOptions,
  show,
  withCursor,
  withVersionPaging,
  withVersionPair,
} from './define';
import { addEntityWrites, latestVersion } from './entity-writes';

interface ListOptions extends OutputOptions, Paging {
  type?: string;
  createdBy?: string;
  includeDeleted?: boolean;
  asOf?: string;
}

async function list(options: ListOptions): Promise<void> {
  const query = {
    entity_type: options.type,
    created_by: options.createdBy,
    include_deleted: options.includeDeleted,
    as_of: options.asOf,
  };
  const page = readList<'entities', Entity>(
    new Client(),
    { path: '/api/entities', key: 'entities', query },
    options,
  );
  await show(options, page, ({ entities, next_cursor }) => {
    printTable(entities, ENTITY_COLUMNS, 'No entities.');
    noteMore(next_cursor);
  });
}

async function get(id: string, { version, ...format }: OutputOptions & { version?: number }): Promise<void> {
  const client = new Client();
  if (version === undefined) await show(format, client.get<Entity>(at`/api/entities/${id}`), printEntity);
  else
    await show(
      format,
      client.get<EntityVersion>(at`/api/entities/${id}/versions/${version}`),
      printEntityVersion,
    );
}

async function versions(id: string, options: OutputOptions & HistoryPaging): Promise<void> {
  const client = new Client();
  const readPage = async (query: Query): Promise<History<EntityVersionSummary>> => {
    const reply = await client.send('GET', at`/api/entities/${id}/versions`, { query });
    return { entries: client.parse(reply), has_more: reply.headers.link !== undefined };
  };
  // This reply is a bare list, so under --json too only a note can say that there are more.
  const history = readHistory(readPage, ({ version }) => version, options);
  await show(
    options,
    history.then(({ entries }) => entries),
    (entries) => printTable(entries, VERSION_COLUMNS, 'No versions.'),
  );
  noteMore((await history).has_more);
}

function sideOf(entry: EntityVersion): DiffSide {
  return {
    version: entry.version,
    actor: actorText(entry.created_by, entry.caused_by),
    time: time(entry.created_at),
    reason: entry.change_summary,
  };
}

async function diff(
  id: string,
  first: number | undefined,
  second: number | undefined,
  options: OutputOptions,
): Promise<void> {
  const client = new Client();
  const compare = async (): Promise<ApiReply<'diffEntity'>> => {
    const to = second ?? (await latestVersion(client, id));
    return client.get(at`/api/entities/${id}/diff`, { from: first ?? Math.max(1, to - 1), to });
  };
  await show(options, compare(), ({ from, to, changes }) => printDiff(sideOf(from), sideOf(to), changes));
}

export function addEntityCommands(program: Command): void {
  const entities = program.command('entities').description('keep versioned JSON records');

  withCursor(apiCommand(entities, 'list', 'list entities, oldest first'), 50)
    .option('--type <type>', 'only of this type')
    .option('--created-by <actor>', "only this actor's")
    .option('--include-deleted', 'deleted ones too')
    .option('--as-of <time>', 'as they were at an RFC 3339 time, or a while ago, such as 2h', pastTime)
    .action(list);
  apiCommand(entities, 'get <id>', 'show an entity')
    .option('--version <n>', 'as this version left it', versionNumber)
    .action(get);
  withVersionPaging(apiCommand(entities, 'versions <id>', 'show who changed an entity, when and why')).action(
    versions,
  );
  withVersionPair(apiCommand(entities, 'diff <id>', 'show what changed between two versions')).action(diff);
  addEntityWrites(entities);
}
