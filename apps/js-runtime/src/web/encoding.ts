import { TransformStream } from 'web-streams-polyfill';
import type { Bytes } from '../host';

const NativeDecoder = globalThis.TextDecoder;
const encoder = new TextEncoder();
const decoder = new NativeDecoder();

export const encode = (text: string): Bytes => encoder.encode(text);
export const decode = (bytes: Uint8Array): string => decoder.decode(bytes);

/** A view of the same memory. */
export function bytesOf(source: unknown): Bytes {
  if (ArrayBuffer.isView(source))
    return new Uint8Array(source.buffer as ArrayBuffer, source.byteOffset, source.byteLength);
  if (source instanceof ArrayBuffer) return new Uint8Array(source);
  throw new TypeError('Expected an ArrayBuffer or a typed array.');
}

export function concat(chunks: Uint8Array[]): Bytes {
  const bytes = new Uint8Array(chunks.reduce((sum, { length }) => sum + length, 0));
  let at = 0;
  for (const chunk of chunks) {
    bytes.set(chunk, at);
    at += chunk.length;
  }
  return bytes;
}

/** On the web, all of these mean windows-1252. */
const LATIN_1 = /^\s*(latin1|l1|(us-)?ascii|iso[-_]?8859-?1|(windows-|cp)1252)\s*$/i;
/** Its characters for the bytes 80 to 9F. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

export class TextDecoder extends NativeDecoder {
  readonly #isLatin1: boolean;

  constructor(label = 'utf-8', options?: TextDecoderOptions) {
    const isLatin1 = LATIN_1.test(label);
    super(isLatin1 ? 'utf-8' : label, options);
    this.#isLatin1 = isLatin1;
    if (isLatin1) Object.defineProperty(this, 'encoding', { value: 'windows-1252' });
  }

  override decode(input?: AllowSharedBufferSource, options?: TextDecodeOptions): string {
    if (!this.#isLatin1 || input === undefined) return super.decode(input, options);
    const units = Uint16Array.from(bytesOf(input), (byte) =>
      byte >> 5 === 4 ? WINDOWS_1252.charCodeAt(byte - 0x80) : byte,
    );
    return new NativeDecoder('utf-16le').decode(units);
  }
}

export class TextDecoderStream extends TransformStream<AllowSharedBufferSource, string> {
  readonly encoding: string;

  constructor(label?: string, options?: TextDecoderOptions) {
    const inner = new TextDecoder(label, options);
    super({
      transform(chunk, controller) {
        const text = inner.decode(chunk, { stream: true });
        if (text) controller.enqueue(text);
      },
      flush(controller) {
        const text = inner.decode();
        if (text) controller.enqueue(text);
      },
    });
    this.encoding = inner.encoding;
  }
}

export class TextEncoderStream extends TransformStream<string, Uint8Array> {
  readonly encoding = 'utf-8';

  constructor() {
    // A chunk may end with the first half of a character.
    let held = '';
    super({
      transform(chunk, controller) {
        const text = held + String(chunk);
        held = /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : '';
        if (text.length > held.length) controller.enqueue(encode(text.slice(0, text.length - held.length)));
      },
      flush: (controller) => void (held && controller.enqueue(encode(held))),
    });
  }
}
