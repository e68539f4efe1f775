import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { createGunzip } from 'node:zlib';
import { extract } from 'tar-stream';
import type { z } from 'zod';
import { codeOf, messageOf, SetupError } from '#base/errors';
import { mayHoldFragileNumber, parseExact } from '#base/json';
import { validate } from '#base/validation';
import { checkBlobKey } from '#storage/blobs';
import { USER_VALUES } from '#storage/event-log';
import * as format from './format';

export type ArchivePart =
  | { kind: 'manifest'; manifest: format.Manifest }
  | { kind: 'keys'; keys: format.Keys }
  | { kind: 'rows'; table: string; rows: format.ArchivedRow[] }
  | { kind: 'events'; events: format.ArchivedEvent[] }
  | { kind: 'blob'; key: string; bytes: Buffer }
  | { kind: 'contents'; contents: format.Contents };

function one<Schema extends z.ZodType>(schema: Schema, text: Buffer | string): z.output<Schema> {
  return validate(schema, JSON.parse(text.toString()));
}

function linesOf(bytes: Buffer): string[] {
  return bytes.toString().split('\n').filter(Boolean);
}

function eventOf(line: string): format.ArchivedEvent {
  // The exact reading trusts the syntax, so the line is checked first.
  const event = one(format.eventSchema, line);
  return mayHoldFragileNumber(line)
    ? { ...event, data: (parseExact(line, { data: USER_VALUES }) as format.ArchivedEvent).data }
    : event;
}

function manifestOf(file: string, bytes: Buffer): format.Manifest {
  const manifest = one(format.manifestSchema, bytes);
  if (manifest.format_version <= format.NEWEST_ARCHIVE_VERSION) return manifest;
  throw new SetupError(
    `${file} has format version ${manifest.format_version}, and this release reads up to ${format.NEWEST_ARCHIVE_VERSION}. Upgrade Annal.`,
  );
}

function partOf(file: string, name: string, bytes: Buffer): ArchivePart {
  if (name === format.MANIFEST) return { kind: 'manifest', manifest: manifestOf(file, bytes) };
  if (name === format.KEYS) return { kind: 'keys', keys: one(format.keysSchema, bytes) };
  if (name === format.CONTENTS) return { kind: 'contents', contents: one(format.contentsSchema, bytes) };
  if (name.startsWith(format.EVENTS)) return { kind: 'events', events: linesOf(bytes).map(eventOf) };
  if (name.startsWith(format.ROWS))
    return {
      kind: 'rows',
      table: name.split('/')[1] ?? '',
      rows: linesOf(bytes).map((line) => one(format.rowSchema, line)),
    };
  if (!name.startsWith(format.BLOBS)) throw new Error(`it holds ${JSON.stringify(name)}`);
  const key = name.slice(format.BLOBS.length);
  checkBlobKey(key);
  return { kind: 'blob', key, bytes };
}

export function damaged(file: string, cause: string): SetupError {
  return new SetupError(`${file} is damaged, or was not made by \`annal export\`: ${cause}.`);
}

export async function* readArchive(file: string): AsyncGenerator<ArchivePart> {
  const tar = extract();
  // A failure reaches the loop below, through the destroyed extractor.
  pipeline(createReadStream(file), createGunzip(), tar, () => undefined);
  try {
    for await (const entry of tar) yield partOf(file, entry.header.name, await buffer(entry));
  } catch (error) {
    if (error instanceof SetupError) throw error;
    if (/^E[A-Z]+$/.test(String(codeOf(error))))
      throw new SetupError(`Cannot read ${file}: ${messageOf(error)}`);
    throw damaged(file, messageOf(error));
  }
}
