import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import type { DeployedFunction, Invocation, ListedInvocation } from '#host/api-types';
import { at, Client } from '../client/client';
import { keepFollowing } from '../client/follow';
import { CliError, isApiError } from '../errors';
import { pastInstant, positive } from '../input/values';
import { printLogs } from '../output/invocation';
import { dim, note, printJson } from '../output/print';
import { type OutputOptions, show, withJsonRefusal } from './define';
import { getInvocation, listInvocations } from './invocations';

const PAGE_SIZE = 200;
const MOST_A_ROUND = 10 * PAGE_SIZE;
const READS_AT_ONCE = 8;
const RECORD_DELAY_MS = 1000;

interface LogsOptions extends OutputOptions {
  follow?: boolean;
  limit: number;
  status?: string;
  since?: number;
}

/** Prints oldest first what is listed newest first. */
async function printAll(
  client: Client,
  name: string,
  listed: ListedInvocation[],
  { json }: OutputOptions,
  printed?: Set<string>,
): Promise<void> {
  const waiting = listed.toReversed();
  while (waiting.length > 0) {
    const reads = waiting.splice(0, READS_AT_ONCE).map(({ id }) => getInvocation(client, name, id));
    for (const invocation of await Promise.all(reads)) {
      if (json) printJson(invocation, 0);
      else printLogs(invocation);
      printed?.add(invocation.id);
    }
  }
}

function startOf(invocation: ListedInvocation | undefined): number {
  return invocation ? Date.parse(invocation.timestamp) : 0;
}

/** Lists, newest first, until there is enough or one round has read all that it may. */
async function listUntil(
  client: Client,
  name: string,
  status: string | undefined,
  isEnough: (listed: ListedInvocation[]) => boolean,
): Promise<ListedInvocation[]> {
  const listed: ListedInvocation[] = [];
  for (let cursor: string | undefined; ;) {
    const page = await listInvocations(client, name, { status, cursor, limit: PAGE_SIZE });
    listed.push(...page.invocations);
    if (!page.next_cursor || isEnough(listed) || listed.length >= MOST_A_ROUND) return listed;
    cursor = page.next_cursor;
  }
}

/** The latest invocations within --limit and --since, and whether --limit left some out. */
async function listLatest(
  client: Client,
  name: string,
  { status, limit, since = 0 }: LogsOptions,
): Promise<{ listed: ListedInvocation[]; hasMore: boolean }> {
  const listed: ListedInvocation[] = [];
  for (let cursor: string | undefined; ;) {
    const size = Math.min(PAGE_SIZE, limit + 1 - listed.length);
    const page = await listInvocations(client, name, { status, cursor, limit: size });
    const recent = page.invocations.filter((invocation) => startOf(invocation) >= since);
    listed.push(...recent);
    if (!page.next_cursor || recent.length < page.invocations.length || listed.length > limit)
      return { listed: listed.slice(0, limit), hasMore: listed.length > limit };
    cursor = page.next_cursor;
  }
}

export async function followLogs(client: Client, name: string, options: LogsOptions): Promise<never> {
  const { since = 0 } = options;
  let seen: Set<string> | undefined;
  let [newest, oldest] = [0, 0];
  return keepFollowing(async (reached) => {
    const { config } = await client.get<DeployedFunction>(at`/functions/v1/${name}`);
    reached();
    // The list is in order of start. A call may wait and then run for its timeout, and so appear below newer ones.
    const lookBackMs = 2 * (config.timeout * 1000 + RECORD_DELAY_MS);
    const known = seen;
    const listed = await listUntil(client, name, options.status, (soFar) =>
      known
        ? startOf(soFar.at(-1)) < newest - lookBackMs
        : (soFar.length >= options.limit || startOf(soFar.at(-1)) < since) &&
          startOf(soFar.at(-1)) < startOf(soFar[0]) - lookBackMs,
    );
    const fresh = known
      ? listed.filter((invocation) => !known.has(invocation.id) && startOf(invocation) > oldest)
      : listed.filter((invocation) => startOf(invocation) >= since).slice(0, options.limit);
    if (fresh.length >= MOST_A_ROUND)
      note(dim(known ? 'Some invocations came too fast to show.' : 'Earlier invocations are left out.'));
    await printAll(client, name, fresh, options, known);
    seen = new Set(listed.map(({ id }) => id));
    // Invocations beyond a full page were never listed. They are old, so they must not be printed as new.
    [newest, oldest] = [startOf(listed[0]), listed.length < PAGE_SIZE ? 0 : startOf(listed.at(-1))];
  });
}

/** The id may come from a call that has only just failed, before its record is written. */
async function awaitInvocation(client: Client, name: string, id: string): Promise<Invocation> {
  return getInvocation(client, name, id).catch(async (error: unknown) => {
    if (!isApiError(error, 'INVOCATION_NOT_FOUND')) throw error;
    await sleep(RECORD_DELAY_MS);
    return getInvocation(client, name, id);
  });
}

async function logs(
  name: string,
  id: string | undefined,
  given: LogsOptions,
  command: Command,
): Promise<void> {
  const isUnlimited = given.since !== undefined && command.getOptionValueSource('limit') === 'default';
  const options = isUnlimited ? { ...given, limit: Infinity } : given;
  if (id !== undefined && options.since !== undefined) throw new CliError('--since takes no invocation id.');
  if (id !== undefined && options.follow) throw new CliError('--follow takes no invocation id.');
  const client = new Client();
  if (id !== undefined) return void (await show(options, awaitInvocation(client, name, id), printLogs));
  if (options.follow) return followLogs(client, name, options);
  const { listed, hasMore } = await withJsonRefusal(options, listLatest(client, name, options));
  const shown =
    listed.length === 1 ? 'This is the last invocation' : `These are the last ${listed.length} invocations`;
  if (hasMore) note(dim(`${shown}. Raise --limit for more.`));
  if (listed.length === 0) note('No invocations.');
  await printAll(client, name, listed, options);
}

export function addLogsCommand(program: Command): void {
  program
    .command('logs <name> [id]')
    .description('show what the latest invocations logged, or one of them')
    .option('-f, --follow', 'go on showing new ones')
    .option('-n, --limit <n>', 'how many invocations to begin with', positive, 20)
    .option('--since <time>', 'all from an RFC 3339 time, or a while ago, such as 1h', pastInstant)
    .option('--status <status>', 'success, error or timeout')
    .option('--json', "print the API's reply for each invocation, one a line")
    .action(logs);
}
