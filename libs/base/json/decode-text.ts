import { invalid } from '#base/errors';

function encodingOf([first, second, third, fourth]: Uint8Array): string {
  const isUtf32 = (first === 0 && second === 0) || (third === 0 && fourth === 0);
  if (isUtf32) return 'utf-32';
  // Without a byte-order mark, UTF-16 shows in the zero byte beside an ASCII first character.
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  return 'utf-8';
}

/** Text as editors and shells save it: UTF-8 or UTF-16, with or without a byte-order mark. */
export function decodeText(bytes: Uint8Array, what: string): string {
  try {
    return new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes);
  } catch {
    throw invalid(what, 'is not UTF-8 or UTF-16 text; save it as UTF-8');
  }
}
