import { isUtf8 } from 'node:buffer';
import { createReadStream } from 'node:fs';
import { codeOf, messageOf } from '#base/errors';
import { decodeText } from '#base/json';
import { CliError } from '../errors';

// No less than the API's limit, so that the server refuses first and names the exact one.
const FILE_LIMIT = { bytes: 16 * 2 ** 20, cause: 'it is over 16 MiB, and an input may be 6 MiB' };

const CAUSES = new Map<unknown, string>([
  ['ENOENT', 'there is no such file or folder'],
  ['EISDIR', 'it is a folder'],
  ['EACCES', 'permission is denied'],
  ['EEXIST', 'it already exists'],
]);

export function fileError(verb: string, file: string, error: unknown): CliError {
  return new CliError(`Cannot ${verb} ${file}: ${CAUSES.get(codeOf(error)) ?? messageOf(error)}.`);
}

export function nameOfFile(file: string): string {
  return file === '-' ? 'standard input' : file;
}

/** `-` is standard input. */
export async function readBytes(file: string, limit = FILE_LIMIT): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let length = 0;
  try {
    if (file === '-' && process.stdin.readableEnded) throw new Error('another option has already read it');
    for await (const chunk of (file === '-'
      ? process.stdin
      : createReadStream(file)) as AsyncIterable<Buffer>) {
      length += chunk.length;
      if (length > limit.bytes) throw new Error(limit.cause);
      chunks.push(chunk);
    }
  } catch (error) {
    throw fileError('read', nameOfFile(file), error);
  }
  return Buffer.concat(chunks);
}

export async function readText(file: string): Promise<string> {
  return textIn(await readBytes(file), nameOfFile(file));
}

/** Refuses text in a legacy encoding, at the first line that shows it. */
export function textIn(bytes: Buffer, origin: string): string {
  try {
    return decodeText(bytes, origin);
  } catch {
    const lines = bytes.toString('latin1').split(/\r\n?|\n/);
    const line =
      Math.max(
        0,
        lines.findIndex((text) => !isUtf8(Buffer.from(text, 'latin1'))),
      ) + 1;
    throw new CliError(`${origin}: is not UTF-8 or UTF-16 text, as line ${line} shows; save it as UTF-8.`);
  }
}

/** The file that an option's value names, as `@file`, or as `-` or `@-` for standard input. */
export function fileIn(value: string): string | undefined {
  if (value === '-') return value;
  return value.startsWith('@') ? value.slice(1) : undefined;
}

export async function bytesOption(value: string): Promise<Buffer> {
  const file = fileIn(value);
  return file === undefined ? Buffer.from(value) : readBytes(file);
}
