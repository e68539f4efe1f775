import type { Command } from 'commander';
import { own } from '#base/json';
import type { ApiReply, HistoryEntry, SourceFiles } from '#host/api-types';
import { nextCommand } from '../client/choices';
import { at, Client } from '../client/client';
import { ApiError, CliError, EXIT } from '../errors';
import { versionNumber } from '../input/values';
import { printBytes } from '../output/bytes';
import { escapeLines } from '../output/escape';
import { bold, say, warn } from '../output/print';
import { apiCommand, type OutputOptions, show } from './define';

type SourceReply = ApiReply<'getFunctionSource'>;

async function filesOf(client: Client, name: string, version: number): Promise<SourceFiles | undefined> {
  const { files } = await client.get<SourceReply>(at`/functions/v1/${name}/source`, {
    version,
    allow_missing: true,
  });
  return Object.keys(files).length > 0 ? files : undefined;
}

/** Ends a diff with the changed lines. Source that cannot be read does not fail the rest. */
export async function showChangedLines(
  client: Client,
  name: string,
  from: HistoryEntry,
  to: HistoryEntry,
): Promise<void> {
  if (from.snapshot.wasm_hash === to.snapshot.wasm_hash) return;
  const versions = [from.entity_version, to.entity_version];
  const sources = await Promise.all(versions.map((version) => filesOf(client, name, version))).catch(
    (error: unknown) => {
      if (!(error instanceof ApiError)) throw error;
      warn(`The changed lines cannot be shown. ${error.message}`);
      return [];
    },
  );
  const [older, newer] = sources;
  if (older && newer) {
    // Loaded here, since every other command would pay for it at start-up.
    const { printSourceDiff } = await import('../output/source-diff.js');
    printSourceDiff(older, newer);
  } else if (older || newer) {
    const version = versions[older ? 0 : 1];
    say();
    say(
      `Only v${version} has source, so no lines are compared. To read it: ${nextCommand(`source ${name} --version ${version}`)}`,
    );
  }
}

function onlyFile({ files }: SourceReply, path: string): SourceReply {
  const text = own(files, path) ?? own(files, path.replaceAll('\\', '/').replace(/^\.\//, ''));
  if (text !== undefined) return { files: { [path]: text } };
  const paths = Object.keys(files);
  const known = paths.slice(0, 20).join(', ') + (paths.length > 20 ? ', …' : '');
  throw new CliError(`That version has no file ${path}.`, EXIT.notFound, `It has ${known}`);
}

function printAll(files: SourceFiles): void {
  for (const [index, [path, text]] of Object.entries(files).entries()) {
    if (index > 0) say();
    say(bold(`==> ${path} <==`));
    process.stdout.write(escapeLines(text).replace(/(?<=[^\n])$/, '\n'));
  }
}

async function source(
  name: string,
  path: string | undefined,
  options: OutputOptions & { version?: number },
): Promise<void> {
  const reply = new Client()
    .get<SourceReply>(at`/functions/v1/${name}/source`, { version: options.version })
    .then((all) => (path === undefined ? all : onlyFile(all, path)));
  await show(options, reply, ({ files }) =>
    path === undefined ? printAll(files) : printBytes(Buffer.from(files[path] ?? ''), 'file'),
  );
}

export function addFunctionSourceCommand(program: Command): void {
  apiCommand(program, 'source <name>', 'print the files that a version was built from')
    .argument('[file]', 'print only this one, exactly as it is')
    .option('--version <n>', 'default: the latest', versionNumber)
    .action(source);
}
