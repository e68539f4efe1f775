import { randomUUID } from 'node:crypto';

// A number that a double would round or spell another way travels as a string that begins with this mark, and
// `jsonText` makes it a number again. The API's own counts and versions are never such numbers.
const MARK = randomUUID();
const MARKED = new RegExp(`"${MARK}([^"]+)"`, 'g');
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

function markedIfInexact(token: string): string {
  return token.startsWith('"') || String(Number(token)) === token ? token : `"${MARK}${token}"`;
}

/** The text must be valid JSON. A mark means something only on the thread that made it. */
export function markNumbers(text: string): string {
  return text.replace(STRING_OR_NUMBER, markedIfInexact);
}

/** Undefined unless the text is JSON. Write the value with `jsonText`, and every number has its digits. */
export function jsonIn(bytes: Buffer | string): unknown {
  const text = bytes.toString();
  try {
    const value: unknown = JSON.parse(text);
    const marked = markNumbers(text);
    return marked === text ? value : JSON.parse(marked);
  } catch {
    return undefined;
  }
}

export function jsonText(value: unknown, indent = 0): string {
  return JSON.stringify(value, null, indent).replace(MARKED, '$1');
}
