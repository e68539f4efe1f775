import { isUtf8 } from 'node:buffer';
import { promisify } from 'node:util';
import { brotliDecompress, gunzip, inflate, inflateRaw } from 'node:zlib';
import type { Dispatcher } from 'undici';
import { type HttpResponse, type MakeRoom, MAX_HTTP_BODY_BYTES, UNASKED_REPLY_BYTES } from './exchange';
import { OutboundError } from './failures';

type Decoder = (body: Buffer, options: { maxOutputLength: number }) => Promise<Buffer>;

const hasZlibHeader = (body: Buffer): boolean =>
  body.length >= 2 && (body.readUInt8() & 0x0f) === 8 && body.readUInt16BE() % 31 === 0;

const DECODERS = new Map<string, Decoder>([
  ['gzip', promisify(gunzip)],
  ['x-gzip', promisify(gunzip)],
  ['br', promisify(brotliDecompress)],
  // Some servers leave out the zlib wrapper that "deflate" calls for.
  ['deflate', (body, options) => promisify(hasZlibHeader(body) ? inflate : inflateRaw)(body, options)],
]);
const MAX_CODINGS = 3;
/** Compressing makes some data a little longer. */
const MAX_ENCODED_BYTES = MAX_HTTP_BODY_BYTES + MAX_HTTP_BODY_BYTES / 64;
const PARTIAL_CONTENT = 206;
const BODILESS_STATUSES = [204, 304];

/** What one reply may hold. It grows fourfold at a time, so that a long reply seldom asks. */
class Room {
  bytes = UNASKED_REPLY_BYTES;

  constructor(private readonly makeRoom?: MakeRoom) {}

  async grow(atLeast = 0): Promise<void> {
    this.bytes = Math.min(MAX_ENCODED_BYTES, Math.max(4 * this.bytes, atLeast));
    await this.makeRoom?.(this.bytes);
  }
}

/** Undefined unless the reply sets several. */
export function cookiesOf({ headers }: Dispatcher.ResponseData): string[] | undefined {
  const values = headers['set-cookie'];
  return Array.isArray(values) ? values.map(textOf) : undefined;
}

/** Reads a whole reply. With `decodes`, a compressed body is given as if it had never been compressed. */
export async function readResponse(
  reply: Dispatcher.ResponseData,
  decodes: boolean,
  makeRoom?: MakeRoom,
): Promise<HttpResponse> {
  const status = reply.statusCode;
  const headers = Object.fromEntries(
    Object.entries(reply.headers).map(([name, value = []]) => [name, [value].flat().map(textOf).join(', ')]),
  );
  if (BODILESS_STATUSES.includes(status)) {
    // These may state the length of a body that they do not carry, and undici would fail a read for that.
    reply.body.resume();
    return { status, headers, body: new Uint8Array() };
  }
  // Part of a compressed body cannot be decoded.
  const decoders = decodes && status !== PARTIAL_CONTENT ? decodersFor(headers['content-encoding']) : [];
  const room = new Room(makeRoom);
  let body = await readBody(reply.body, room, decoders.length > 0 ? MAX_ENCODED_BYTES : MAX_HTTP_BODY_BYTES);
  if (decoders.length > 0 && body.length > 0) {
    for (const decoder of decoders) body = await decode(body, decoder, room);
    if (body.length > MAX_HTTP_BODY_BYTES) throw tooLarge();
    delete headers['content-encoding'];
    delete headers['content-length'];
  }
  return { status, headers, body };
}

/** A header's value arrives with one character for each byte. It is UTF-8 if it can be, and otherwise Latin-1. */
function textOf(value: string): string {
  const bytes = Buffer.from(value, 'latin1');
  return isUtf8(bytes) ? bytes.toString() : value;
}

/** In the order in which to apply them. None, unless every coding is known. */
function decodersFor(contentEncoding = ''): Decoder[] {
  const codings = contentEncoding
    .toLowerCase()
    .split(/[\s,]+/)
    .filter((coding) => coding !== '' && coding !== 'identity');
  const decoders = codings.flatMap((coding) => DECODERS.get(coding) ?? []);
  return decoders.length === codings.length && codings.length <= MAX_CODINGS ? decoders.reverse() : [];
}

async function readBody(body: AsyncIterable<Buffer>, room: Room, limit: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of body) {
    size += chunk.length;
    if (size > limit) throw tooLarge();
    if (size > room.bytes) await room.grow(size);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** Its decoded size is not known ahead, so it starts again whenever it needs more room. */
async function decode(body: Buffer, decoder: Decoder, room: Room): Promise<Buffer> {
  for (;;) {
    try {
      return await decoder(body, { maxOutputLength: room.bytes });
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ERR_BUFFER_TOO_LARGE')
        throw new OutboundError('the response is damaged, or is not compressed as its Content-Encoding says');
    }
    if (room.bytes >= MAX_ENCODED_BYTES) throw tooLarge();
    await room.grow();
  }
}

function tooLarge(): Error {
  return new OutboundError(`the response is over the limit of ${MAX_HTTP_BODY_BYTES} bytes`);
}
