import type { Command } from 'commander';
import type { Figures, Invocation, ListedInvocation, Statistics } from '#host/api-types';
import { at, Client } from '../client/client';
import { type Page, type Paging, readList } from '../client/pages';
import { statisticsWindow } from '../input/values';
import { count, milliseconds, noteMore, state, time } from '../output/format';
import { printInvocation } from '../output/invocation';
import { bold, red, warn } from '../output/print';
import { type Columns, printTable } from '../output/table';
import { apiCommand, type OutputOptions, show, withCursor } from './define';
import { listFunctions } from './functions';

const NAMES_PER_REQUEST = 100;

export function listInvocations(
  client: Client,
  name: string,
  options: Paging & { status?: string },
): Promise<Page<'invocations', ListedInvocation>> {
  const list = {
    path: at`/functions/v1/${name}/invocations`,
    key: 'invocations',
    query: { status: options.status },
  } as const;
  return readList(client, list, options);
}

export function getInvocation(client: Client, name: string, id: string): Promise<Invocation> {
  return client.get(at`/functions/v1/${name}/invocations/${id}`);
}

async function invocations(
  name: string,
  id: string | undefined,
  options: OutputOptions & Paging & { status?: string },
): Promise<void> {
  const client = new Client();
  if (id !== undefined) return void (await show(options, getInvocation(client, name, id), printInvocation));
  await show(options, listInvocations(client, name, options), ({ invocations, next_cursor }) => {
    printTable(
      invocations,
      {
        ID: ({ id }) => id,
        AT: ({ timestamp }) => time(timestamp),
        VERSION: ({ function_version }) => `v${function_version}`,
        TRIGGER: ({ trigger }) => trigger,
        STATUS: ({ status }) => state(status),
        'TOOK>': ({ duration_ms }) => milliseconds(duration_ms),
        'ERROR…?': ({ error_message }) => error_message,
      },
      'No invocations.',
    );
    noteMore(next_cursor);
  });
}

const FIGURES: Columns<Figures & { invalid_signatures?: number }> = {
  'CALLS>': ({ invocations }) => invocations,
  'ERRORS>': ({ errors, recovered_errors = 0 }) => (errors > recovered_errors ? red(errors) : errors),
  'RECOVERED>?': ({ recovered_errors }) => recovered_errors,
  'TIMEOUTS>': ({ timeouts }) => timeouts,
  'P50>': ({ p50_ms }) => milliseconds(p50_ms),
  'P95>': ({ p95_ms }) => milliseconds(p95_ms),
  'BAD SIGNATURES>?': ({ invalid_signatures: refused }) => refused && red(refused),
};

async function readStatistics(
  client: Client,
  given: string[],
  window: string,
): Promise<Pick<Statistics, 'functions'>> {
  const names =
    given.length > 0 ? given : (await listFunctions(client, {})).functions.map(({ name }) => name);
  let whole: Pick<Statistics, 'functions'> = { functions: [] };
  for (let start = 0; start < names.length; start += NAMES_PER_REQUEST) {
    const functions = names.slice(start, start + NAMES_PER_REQUEST).join(',');
    const part = await client.get<Statistics>('/stats/v1', { functions, window });
    whole = { ...part, functions: [...whole.functions, ...part.functions] };
  }
  return whole;
}

async function stats(names: string[], options: OutputOptions & { window: string }): Promise<void> {
  await show(options, readStatistics(new Client(), names, options.window), ({ functions }) => {
    // For functions asked for by name, a row for each version shows which one went wrong.
    const rows = functions.flatMap((all) => [
      { ...all, label: bold(all.name) },
      ...(names.length > 0 ? all.versions : [])
        .toSorted((first, second) => second.version - first.version)
        .map((one) => ({ ...one, label: { text: `  v${one.version}` } })),
    ]);
    printTable(rows, { [`LAST ${options.window}`]: ({ label }) => label, ...FIGURES }, 'No functions yet.');
    for (const { name, invalid_signatures: refused } of functions) {
      if (refused > 0)
        warn(
          `${name} refused ${count(refused, 'webhook')} for a bad signature. Check its secret and scheme, and the sender's clock.`,
        );
    }
  });
}

export function addInvocationCommands(program: Command): void {
  withCursor(apiCommand(program, 'invocations <name> [id]', "list a function's invocations, or show one"), 20)
    .option('--status <status>', 'success, error or timeout')
    .action(invocations);

  apiCommand(program, 'stats [names...]', 'show calls, errors and latency')
    .option('--window <length>', '15m, 1h, 6h, 1d, 7d or 30d', statisticsWindow, '1h')
    .action(stats);
}
