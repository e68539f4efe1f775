import { createReadStream, createWriteStream, mkdtempSync, rmSync, statSync } from 'node:fs';
import { constants, tmpdir } from 'node:os';
import path from 'node:path';
import type { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { CliError } from '../errors';
import { fileError, nameOfFile } from '../input/files';

/** `-`, or what a shell gives for `<(…)` or /dev/stdin: it can be read or written only once, and not replaced. */
function isStream(file: string): boolean {
  if (file === '-') return true;
  try {
    const found = statSync(file);
    return !found.isFile() && !found.isDirectory();
  } catch {
    return false;
  }
}

export function isStandardOutput(file: string): boolean {
  return file === '-' || file === '/dev/stdout';
}

/** A file's name, or the stream that the name stands for. */
export function destinationFor(file: string): string | Writable {
  // A failure to open it is reported once the archive is piped in.
  if (!isStandardOutput(file))
    return isStream(file) ? createWriteStream(file).on('error', () => undefined) : file;
  if (process.stdout.isTTY)
    throw new CliError('An archive cannot go to a terminal. Pipe it, or name a file.');
  return process.stdout;
}

/** An import checks the whole archive before it writes anything, so a stream is first copied to a private file. */
export async function withRereadable<T>(file: string, use: (file: string) => Promise<T>): Promise<T> {
  if (!isStream(file)) return use(file);
  if (file === '-' && process.stdin.isTTY)
    throw new CliError('An archive cannot come from a terminal. Pipe it in, or name a file.');
  const folder = mkdtempSync(path.join(tmpdir(), 'annal-import-'));
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  for (const signal of ['SIGINT', 'SIGTERM'] as const)
    process.once(signal, () => process.exit(128 + constants.signals[signal]));
  const copy = path.join(folder, 'archive');
  await pipeline(file === '-' ? process.stdin : createReadStream(file), createWriteStream(copy)).catch(
    (error: unknown) => Promise.reject(fileError('copy', `${nameOfFile(file)} to ${tmpdir()}`, error)),
  );
  return use(copy).catch((error: unknown) => {
    if (error instanceof Error) error.message = error.message.replaceAll(copy, nameOfFile(file));
    throw error;
  });
}
