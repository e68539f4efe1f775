import { AnnalError, invalid } from '#base/errors';

export const MAX_KEY_BYTES = 512;

/** Both sort outside all that `encode` gives. */
const AFTER_STORE = ' ';
const PAST_THE_END = '\x7f';
const PLAIN = /^["-}]*$/;

/**
 * ASCII that sorts as the text's UTF-8 does, and keeps its prefixes. A byte from `"` to `}` stands for itself. A
 * lower one is `!` and its hex, and a higher one `~` and its hex.
 */
function encode(text: string): string {
  if (PLAIN.test(text)) return text;
  return Buffer.from(text)
    .toString('latin1')
    .replace(
      /[^"-}]/g,
      (byte) => (byte < '"' ? '!' : '~') + byte.charCodeAt(0).toString(16).padStart(2, '0'),
    );
}

function decode(encoded: string): string {
  if (PLAIN.test(encoded)) return encoded;
  const bytes = encoded.replace(/[!~](..)/g, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
  return Buffer.from(bytes, 'latin1').toString();
}

export function rowKeyOf(store: string, key: string): string {
  return encode(store) + AFTER_STORE + encode(key);
}

export function parseRowKey(rowKey: string): { store: string; key: string } {
  const [store = '', key = ''] = rowKey.split(AFTER_STORE).map(decode);
  return { store, key };
}

/** The bounds of the row keys of a store's keys that begin with `prefix`. */
export function rangeOf(store: string, prefix = ''): { atLeast: string; below: string } {
  const start = rowKeyOf(store, prefix);
  return { atLeast: start, below: start + PAST_THE_END };
}

export function checkKey(key: string): void {
  if (key === '') throw invalid('key', 'must not be empty');
  if (!key.isWellFormed()) throw invalid('key', 'must be text that UTF-8 can hold, with no lone surrogate');
  const bytes = Buffer.byteLength(key);
  if (bytes > MAX_KEY_BYTES) throw invalid('key', `may be at most ${MAX_KEY_BYTES} bytes, and has ${bytes}`);
}

export function keyNotFound(key: string): AnnalError {
  return new AnnalError('KEY_NOT_FOUND', `The store has no key ${JSON.stringify(key)}`);
}
