import { writeFile } from 'node:fs/promises';
import type { Command } from 'commander';
import type { ApiReply, HistoryEntry } from '#host/api-types';
import { at, Client } from '../client/client';
import { type History, type HistoryPaging, readHistory } from '../client/pages';
import { CliError } from '../errors';
import { fileError } from '../input/files';
import { versionNumber } from '../input/values';
import { type DiffSide, printDiff } from '../output/diff';
import { changeText, noteMore, shortHash, size, state, time } from '../output/format';
import { printFunction } from '../output/function';
import { bold, dim, green, printJson, say } from '../output/print';
import { fixedText } from '../output/replay';
import { printFields, printTable } from '../output/table';
import {
  apiCommand,
  type OutputOptions,
  show,
  withJsonRefusal,
  withVersionPaging,
  withVersionPair,
} from './define';
import { addFunctionSourceCommand, showChangedLines } from './function-source';

interface ReadOptions extends OutputOptions {
  reveal?: boolean;
}

function readEntries(
  client: Client,
  name: string,
  options: ReadOptions & HistoryPaging,
): Promise<History<HistoryEntry>> {
  return readHistory<HistoryEntry>(
    (query) => client.get(at`/functions/v1/${name}/history`, { ...query, reveal: options.reveal }),
    ({ entity_version }) => entity_version,
    options,
  );
}

function verdictOf({ verified }: HistoryEntry): string | undefined {
  return verified && `${verified.same} same, ${verified.changed} changed${fixedText(verified.fixed)}`;
}

function originOf({ promoted_from }: HistoryEntry): string | undefined {
  return promoted_from && `${promoted_from.environment_id} v${promoted_from.version}`;
}

function rolloutStepOf({ rollout_step, snapshot: { rollout } }: HistoryEntry): string | undefined {
  if (!rollout_step) return undefined;
  if (!rollout) return rollout_step.replace('_', ' ');
  return `${rollout_step === 'started' ? 'started at' : 'now'} ${rollout.percent}%`;
}

function printEntry(entry: HistoryEntry): void {
  printFields({
    Change: changeText(entry),
    By: entry.actor_id,
    At: time(entry.recorded_at),
    Reason: entry.change_reason,
    Verified: verdictOf(entry),
    'Promoted from': originOf(entry),
  });
  say();
  printFunction(entry.snapshot);
}

async function history(
  name: string,
  version: number | undefined,
  options: ReadOptions & HistoryPaging,
): Promise<void> {
  const client = new Client();
  if (version !== undefined) {
    const entry = client.get<HistoryEntry>(at`/functions/v1/${name}/history/${version}`, {
      reveal: options.reveal,
    });
    return void (await show(options, entry, printEntry));
  }
  await show(options, readEntries(client, name, options), ({ entries, has_more }) => {
    printTable(
      entries,
      {
        VERSION: ({ entity_version }) => bold(`v${entity_version}`),
        CHANGE: (entry) =>
          entry.change_type === 'status_change' ? state(entry.snapshot.status) : changeText(entry),
        BINARY: ({ snapshot }) => shortHash(snapshot.wasm_hash),
        'ROLLOUT?': rolloutStepOf,
        'VERIFIED?': verdictOf,
        'PROMOTED FROM?': originOf,
        'BY…': ({ actor_id }) => actor_id,
        AT: ({ recorded_at }) => time(recorded_at),
        'REASON…': ({ change_reason }) => change_reason,
      },
      'No versions.',
    );
    noteMore(has_more);
  });
}

function sideOf(entry: HistoryEntry): DiffSide {
  return {
    version: entry.entity_version,
    actor: entry.actor_id,
    time: time(entry.recorded_at),
    reason: entry.change_reason,
  };
}

async function diff(
  name: string,
  first: number | undefined,
  second: number | undefined,
  options: ReadOptions,
): Promise<void> {
  const client = new Client();
  const compare = async (): Promise<ApiReply<'diffFunction'>> => {
    const to = second ?? (await readEntries(client, name, { limit: 1 })).entries[0]?.entity_version ?? 1;
    return client.get(at`/functions/v1/${name}/diff`, {
      from: first ?? Math.max(1, to - 1),
      to,
      reveal: options.reveal,
    });
  };
  await show(options, compare(), ({ from, to, changes }) => {
    printDiff(sideOf(from), sideOf(to), changes);
    return showChangedLines(client, name, from, to);
  });
}

async function download(
  name: string,
  options: OutputOptions & { version?: number; output?: string },
): Promise<void> {
  const { version, output = `${name}${version === undefined ? '' : `-v${version}`}.wasm` } = options;
  if (output === '-' && process.stdout.isTTY)
    throw new CliError('A binary cannot go to a terminal. Pipe it, or name a file.');
  if (output === '-' && options.json) throw new CliError('--json and --output - both need standard output.');
  const reply = new Client().send('GET', at`/functions/v1/${name}/wasm`, { query: { version } });
  const { bytes } = await withJsonRefusal(options, reply);
  if (output === '-') return void process.stdout.write(bytes);
  // The default name is often that of the user's own build.
  await writeFile(output, bytes, { flag: options.output ? 'w' : 'wx' }).catch((error: unknown) => {
    throw Object.assign(fileError('write', output, error), { hint: 'Name the file with --output.' });
  });
  if (options.json) printJson({ file: output, bytes: bytes.length });
  else say(green('Saved '), bold(output), dim(` (${size(bytes.length)})`));
}

export function addHistoryCommands(program: Command): void {
  withVersionPaging(apiCommand(program, 'history <name>', 'show who changed a function, when and why'))
    .argument('[version]', 'show this one in full', versionNumber)
    .option('--reveal', 'show secrets')
    .action(history);

  withVersionPair(apiCommand(program, 'diff <name>', 'show what changed between two versions'))
    .option('--reveal', 'show secrets')
    .action(diff);

  addFunctionSourceCommand(program);

  program
    .command('download <name>')
    .description("save a version's binary")
    .option('--version <n>', 'default: the latest', versionNumber)
    .option('-o, --output <file>', 'where to write it, or - for standard output')
    .option('--json', 'print the result as JSON')
    .action(download);
}
