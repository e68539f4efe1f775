import {
  type Contents,
  exportArchive,
  importArchive,
  rebuildReadModel,
  verifyInstallation,
} from '#host/maintenance';
import { Settings } from '#platform/settings';
import type { OutputOptions } from '../commands/define';
import { EXIT } from '../errors';
import { jsonText } from '../json';
import { note, printJson, say } from '../output/print';
import { destinationFor, isStandardOutput, withRereadable } from './archive-files';
import { withProgressBar } from './progress-bar';

const MAX_PROBLEMS_SHOWN = 50;

function counted(count: number, one: string, many = `${one}s`): string {
  return `${count.toLocaleString('en')} ${count === 1 ? one : many}`;
}

function described({ events, rows, blobs }: Contents): string {
  return `${counted(events, 'event')}, ${counted(rows, 'record')} and ${counted(blobs, 'blob')}`;
}

export async function rebuild(options: OutputOptions & { adopt?: boolean }): Promise<void> {
  const events = await withProgressBar((progress) =>
    rebuildReadModel(new Settings(process.env), options, progress),
  );
  if (options.json) return printJson({ events });
  say(`Rebuilt the read model from ${counted(events, 'event')}.`);
}

export async function exportTo(
  file: string,
  options: OutputOptions & { includeKey?: boolean },
): Promise<void> {
  const settings = new Settings(process.env);
  const destination = destinationFor(file);
  // A reader that leaves early ends the process, and has only part of the archive.
  process.exitCode = EXIT.failed;
  const contents = await withProgressBar((progress) =>
    exportArchive(settings, destination, options, progress),
  );
  process.exitCode = 0;
  const [tell, place] = isStandardOutput(file) ? [note, 'standard output'] : [say, file];
  if (options.json) return tell(jsonText({ file, ...contents }));
  tell(`Exported ${described(contents)} to ${place}.`);
  if (options.includeKey)
    return tell('The archive holds the sealing key: whoever can read it can read every secret.');
  const home =
    settings.secretKey || !settings.isEmbedded ? 'ANNAL_SECRET_KEY' : settings.dataFolder.file('secret.key');
  tell(
    `The sealing key is not in the archive. Keep ${home} safe, and give it to the import as ANNAL_SECRET_KEY.`,
  );
}

export async function importFrom(file: string, options: OutputOptions): Promise<void> {
  const settings = new Settings(process.env);
  const contents = await withRereadable(file, (archive) =>
    withProgressBar((progress) => importArchive(settings, archive, progress)),
  );
  if (options.json) return printJson(contents);
  say(`Imported ${described(contents)}.`);
}

export async function verify(options: OutputOptions): Promise<void> {
  const verdict = await withProgressBar((progress) =>
    verifyInstallation(new Settings(process.env), progress),
  );
  const { events, streams, binaries, rows, keys, problems } = verdict;
  if (problems.length > 0) process.exitCode = 1;
  if (options.json) return printJson(verdict, 0);
  for (const problem of problems.slice(0, MAX_PROBLEMS_SHOWN)) say(problem);
  if (problems.length > MAX_PROBLEMS_SHOWN)
    say(`These are the first ${MAX_PROBLEMS_SHOWN}. --json has the others.`);
  const checked = `${counted(events, 'event')} in ${counted(streams, 'stream')}, ${counted(binaries, 'binary', 'binaries')} and ${counted(rows, 'row')}`;
  say(
    `Checked ${checked}${keys > 0 ? `, and ${counted(keys, 'key')}` : ''}: ${problems.length === 0 ? 'no problems' : counted(problems.length, 'problem')}.`,
  );
}
