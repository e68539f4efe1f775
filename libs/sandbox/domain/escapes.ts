/** A way to write bytes that hides them from a plain search. */
interface Escaping {
  pattern: RegExp;
  decode(escape: string): Buffer;
}

// Each pattern also takes an escape that the end of the text cuts short, which decodes to nothing.
const JSON_STRING: Escaping = {
  pattern: /\\ud[89ab][\da-f]{2}\\ud[c-f][\da-f]{2}|\\u[\da-f]{4}|\\(?:u[\da-f]{0,3})?$|\\["\\/bfnrt]/gi,
  decode(escape) {
    const isWhole = /^(?:\\u[\da-fA-F]{4}|\\["\\/bfnrt])+$/.test(escape);
    return Buffer.from(isWhole ? (JSON.parse(`"${escape}"`) as string) : '');
  },
};

const URL_OR_FORM: Escaping = {
  pattern: /%[\da-f]{2}|%[\da-f]?$|\+/gi,
  decode: (escape) => (escape === '+' ? Buffer.from(' ') : Buffer.from(escape.slice(1), 'hex')),
};

export const ESCAPINGS = [JSON_STRING, URL_OR_FORM];

export const isLineBreak = (byte: number | undefined): boolean => byte === 0x0a || byte === 0x0d;

export interface Unescaped {
  bytes: Buffer;
  /** For each byte, where its spelling starts and ends in the escaped text. */
  starts: Uint32Array;
  ends: Uint32Array;
}

/** The text with its escapes undone, less the line breaks among them. Undefined if it has no escape. */
export function unescaped(text: Buffer, escaping: Escaping): Unescaped | undefined {
  const characters = text.toString('latin1');
  if (characters.search(escaping.pattern) < 0) return undefined;
  const bytes = Buffer.alloc(text.length);
  const [starts, ends] = [new Uint32Array(text.length), new Uint32Array(text.length)];
  const decoded = new Map<string, Buffer>();
  let [length, at] = [0, 0];
  const add = (byte: number, end: number): void => {
    bytes[length] = byte;
    starts[length] = at;
    ends[length] = end;
    length++;
  };
  const copyUpTo = (end: number): void => {
    for (; at < end; at++) add(text[at] as number, at + 1);
  };
  for (const { 0: escape, index } of characters.matchAll(escaping.pattern)) {
    copyUpTo(index);
    const meaning = decoded.get(escape) ?? escaping.decode(escape);
    decoded.set(escape, meaning);
    for (const byte of meaning) if (!isLineBreak(byte)) add(byte, index + escape.length);
    at += escape.length;
  }
  copyUpTo(text.length);
  return { bytes: bytes.subarray(0, length), starts, ends };
}
