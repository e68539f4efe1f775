import { randomUUID } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { rename, rm } from 'node:fs/promises';
import type { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { pack } from 'tar-stream';
import { AnnalError, codeOf, messageOf, SetupError } from '#base/errors';
import { stringifyExact } from '#base/json';

export interface ArchiveEntry {
  name: string;
  bytes: Buffer;
}

export function jsonEntry(name: string, values: unknown[]): ArchiveEntry {
  return { name, bytes: Buffer.from(values.map((value) => `${stringifyExact(value)}\n`).join('')) };
}

async function packInto(output: Writable, entries: AsyncIterable<ArchiveEntry>): Promise<void> {
  const tar = pack();
  const fill = async (): Promise<void> => {
    for await (const { name, bytes } of entries) {
      await new Promise<void>((resolve, reject) =>
        tar.entry({ name, mode: 0o600 }, bytes, (error) => (error ? reject(error) : resolve())),
      );
    }
    tar.finalize();
  };
  try {
    await Promise.all([pipeline(tar, createGzip({ level: 3 }), output), fill()]);
  } catch (error) {
    tar.destroy();
    throw error;
  }
}

/** A file appears only when it is whole, so a failed export never replaces a good one. */
export async function writeArchive(
  file: string | Writable,
  entries: AsyncIterable<ArchiveEntry>,
): Promise<void> {
  if (typeof file !== 'string') return packInto(file, entries);
  const draft = `${file}.${randomUUID()}.partial`;
  try {
    await packInto(createWriteStream(draft, { mode: 0o600, flush: true }), entries);
    await rename(draft, file);
  } catch (error) {
    await rm(draft, { force: true }).catch(() => undefined);
    const isFileFault = !(error instanceof AnnalError) && /^E[A-Z]+$/.test(String(codeOf(error)));
    throw isFileFault
      ? new SetupError(`Cannot write ${file}: ${messageOf(error).replaceAll(draft, file)}`)
      : error;
  }
}
