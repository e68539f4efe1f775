import type { Transform } from 'node:stream';
import { createBrotliDecompress, createGunzip, createInflate, createInflateRaw } from 'node:zlib';
import { AnnalError, invalid, messageOf } from '#base/errors';
import type { MemoryBudget } from '#base/memory';
import { KIB, MIB, tooLarge } from './body';
import type { Body, BodyRules } from './body-reader';

export const ACCEPTED_CODINGS = 'gzip, deflate, br';

export interface Coding {
  name: string;
  decoderFor(bytes: Buffer): Transform;
  /** The most that its decoder may take. */
  stateBytes: number;
}

/** Some clients leave out the zlib wrapper that `deflate` is meant to have. */
function inflaterFor([first = 0, second = 0]: Buffer): Transform {
  return (first & 0x0f) === 8 && (first * 256 + second) % 31 === 0 ? createInflate() : createInflateRaw();
}

const CODINGS: Coding[] = [
  { name: 'gzip', decoderFor: () => createGunzip(), stateBytes: 48 * KIB },
  { name: 'deflate', decoderFor: inflaterFor, stateBytes: 48 * KIB },
  { name: 'br', decoderFor: () => createBrotliDecompress(), stateBytes: 16 * MIB },
];

/** Clients often name a character set here by mistake. */
const NO_CODING = /^(|identity|none|utf-?(8|16\w*))$/;
const JSON_START = /^(\xef\xbb\xbf)?\s*[[{]/;

/** What a Content-Encoding header asks for. Throws if that cannot be decoded. */
export function codingOf(header = ''): Coding | undefined {
  const names = header
    .toLowerCase()
    .split(',')
    .map((name) => name.trim().replace(/^x-gzip$/, 'gzip'))
    .filter((name) => !NO_CODING.test(name));
  const coding = CODINGS.find(({ name }) => name === names[0]);
  if (names.length === (coding ? 1 : 0)) return coding;
  throw new AnnalError(
    'UNSUPPORTED_ENCODING',
    `Content-Encoding ${JSON.stringify(header.slice(0, 100))} cannot be decoded. Use one of ${ACCEPTED_CODINGS}, or none.`,
  );
}

export function refuseUnlabelledGzip(bytes: Buffer): void {
  if (bytes[0] === 0x1f && bytes[1] === 0x8b)
    throw invalid('body', 'is compressed with gzip; say so with Content-Encoding: gzip');
}

/** Decodes off the thread, and stops as soon as the result passes the limit or the body's reservation cannot grow. */
export async function decode(
  { bytes, reservation }: Body,
  coding: Coding,
  { limit, use, weight }: BodyRules,
  memory: MemoryBudget,
): Promise<Buffer> {
  const hold = (total: number): void => {
    if (!reservation.tryResize(total)) throw memory.refuse(use, "this request's decoded body");
  };
  const chunks: Buffer[] = [];
  let size = 0;
  hold(bytes.length + coding.stateBytes);
  try {
    for await (const chunk of coding.decoderFor(bytes).end(bytes) as AsyncIterable<Buffer>) {
      size += chunk.length;
      if (size > limit.bytes) throw tooLarge(limit);
      hold(bytes.length + coding.stateBytes + size * weight);
      chunks.push(chunk);
    }
  } catch (error) {
    if (error instanceof AnnalError) throw error;
    // A proxy may decode a body and leave its header.
    if (!JSON_START.test(bytes.toString('latin1', 0, KIB)))
      throw invalid(
        'body',
        `has Content-Encoding: ${coding.name}, but cannot be decoded: ${messageOf(error)}`,
      );
    hold(bytes.length * weight);
    return bytes;
  }
  reservation.resize(size * weight);
  return Buffer.concat(chunks);
}
