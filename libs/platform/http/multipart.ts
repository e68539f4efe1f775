import type { Writable } from 'node:stream';
import { Busboy } from '@fastify/busboy';
import { concatInTurns, takeTurn } from '#base/async';
import { invalid, messageOf } from '#base/errors';
import { KIB } from './body';

const MAX_PARTS = 32;
const SLICE_BYTES = 128 * KIB;

/** The search for boundaries is slow in bytes that resemble them, so a large body is given a slice at a time. */
async function feed(parser: Writable, body: Buffer): Promise<void> {
  let at = 0;
  for (; body.length - at > SLICE_BYTES; at += SLICE_BYTES) {
    parser.write(body.subarray(at, at + SLICE_BYTES));
    await takeTurn();
  }
  parser.end(body.subarray(at));
}

async function joined(parts: Map<string, Buffer[]>): Promise<Record<string, Buffer>> {
  const entries: [string, Buffer][] = [];
  for (const [name, chunks] of parts) entries.push([name, await concatInTurns(chunks)]);
  return Object.fromEntries(entries);
}

export function isMultipart(contentType: string | undefined): contentType is string {
  return /^multipart\/form-data\b/i.test(contentType ?? '');
}

/** Each part's bytes by its name, whether it was sent as a field or as a file. */
export function parseMultipart(body: Buffer, contentType: string): Promise<Record<string, Buffer>> {
  return new Promise((resolve, reject) => {
    const refuse = (error: unknown): void =>
      reject(invalid('body', `is not valid multipart: ${messageOf(error)}`));
    const parts = new Map<string, Buffer[]>();
    try {
      const parser = new Busboy({
        headers: { 'content-type': contentType },
        isPartAFile: () => true,
        limits: { parts: MAX_PARTS },
      });
      parser.on('file', (name, part) => {
        if (parts.has(name)) reject(invalid(name, 'was sent more than once'));
        const chunks: Buffer[] = [];
        parts.set(name, chunks);
        part.on('data', (chunk: Buffer) => chunks.push(chunk)).on('error', refuse);
      });
      parser.on('partsLimit', () => refuse(`it has more than ${MAX_PARTS} parts`));
      parser.on('error', refuse);
      parser.on('finish', () => resolve(joined(parts)));
      feed(parser, body).catch(refuse);
    } catch (error) {
      refuse(error);
    }
  });
}
