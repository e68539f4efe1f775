import { defineTask } from '#base/threads';
import { decodeText } from './decode-text';
import { parseJson } from './parse-json';

/** Checks a client's JSON, and gives it without spaces or needless escapes, unless even that is over `maxBytes`. */
export function compactJson(bytes: Uint8Array, what: string, maxBytes: number): string | undefined {
  const text = JSON.stringify(parseJson(decodeText(bytes, what), what));
  return Buffer.byteLength(text) <= maxBytes ? text : undefined;
}

/** Always on a thread, since smaller JSON is better parsed just once. */
export const compactJsonTask = defineTask(__filename, compactJson, 0);
