import { Blob, FormData } from 'formdata-node';
import { ReadableStream } from 'web-streams-polyfill';
import type { Bytes } from '../host';
import { bytesOf, concat, encode } from './encoding';
import { encodeForm } from './forms';
import { URLSearchParams } from './url';

type Stream = ReadableStream<Uint8Array>;

/** A body that is all there. A function gives bytes that the host still has. */
type Whole = string | Bytes | (() => Bytes);

/** A body stays in the form that it was given in, since streams are slow in an interpreter. */
export type Content = Whole | Blob | Stream;

/** For a stream that was made from a whole body, which a reader of all of it can then take instead. */
const origins = new WeakMap<Stream, Whole>();

/** The polyfill has no public way to tell. */
export const isDisturbed = (stream: Stream): boolean => Reflect.get(stream, '_disturbed') === true;

/** Gives the Content-Type that goes with the body too. */
export function contentOf(init: unknown): [Content, string | undefined] {
  if (typeof init === 'string') return [init, 'text/plain;charset=UTF-8'];
  if (init instanceof ReadableStream) {
    if (init.locked || isDisturbed(init as Stream))
      throw new TypeError('The stream has already been read from.');
    return [init as Stream, undefined];
  }
  if (ArrayBuffer.isView(init) || init instanceof ArrayBuffer) return [bytesOf(init).slice(), undefined];
  if (init instanceof URLSearchParams)
    return [init.toString(), 'application/x-www-form-urlencoded;charset=UTF-8'];
  const blob = init instanceof FormData ? encodeForm(init) : init;
  return blob instanceof Blob ? [blob, blob.type || undefined] : contentOf(String(init));
}

export function streamOf(content: Content): Stream {
  if (content instanceof ReadableStream) return content;
  if (content instanceof Blob) return content.stream() as unknown as Stream;
  const stream: Stream = new ReadableStream({
    type: 'bytes',
    pull(controller) {
      const bytes = asBytes(unwrap(content)).slice();
      if (bytes.length > 0) controller.enqueue(bytes);
      controller.close();
      controller.byobRequest?.respond(0);
    },
  });
  origins.set(stream, content);
  return stream;
}

const unwrap = (whole: Whole): string | Bytes => (typeof whole === 'function' ? whole() : whole);

export const asBytes = (whole: string | Bytes): Bytes => (typeof whole === 'string' ? encode(whole) : whole);

/** A promise only where the content is not all there yet. */
export function readContent(content: Content): string | Bytes | Promise<Bytes> {
  if (typeof content === 'string') return content;
  if (content instanceof Blob) return content.arrayBuffer().then(bytesOf);
  if (!(content instanceof ReadableStream)) return unwrap(content);
  const origin = origins.get(content);
  if (origin === undefined) return drain(content);
  void content.cancel();
  content.getReader();
  return unwrap(origin);
}

async function drain(stream: Stream): Promise<Bytes> {
  const reader = stream.getReader();
  const chunks: Uint8Array[] = [];
  for (let next = await reader.read(); !next.done; next = await reader.read()) {
    if (!ArrayBuffer.isView(next.value))
      throw new TypeError("A body's stream must give bytes. Encode text with TextEncoder.");
    chunks.push(bytesOf(next.value).slice());
  }
  return concat(chunks);
}
