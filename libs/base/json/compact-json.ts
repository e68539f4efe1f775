import { defineTask } from '#base/threads';
import { decodeText } from './decode-text';
import { holdsFragileNumber, minify } from './numbers';
import { parseRounding } from './parse-json';

/** Checks a client's JSON, and gives it without spaces or needless escapes. Its numbers stay as they are. */
export function compactJson(bytes: Uint8Array, what: string): string {
  const text = decodeText(bytes, what);
  const value = parseRounding(text, what);
  return holdsFragileNumber(text) ? minify(text) : JSON.stringify(value);
}

/** Gives nothing if even that is over `maxBytes`. */
export function compactJsonWithin(bytes: Uint8Array, what: string, maxBytes: number): string | undefined {
  const text = compactJson(bytes, what);
  return Buffer.byteLength(text) <= maxBytes ? text : undefined;
}

export const compactJsonTask = defineTask(__filename, compactJsonWithin, 0);
