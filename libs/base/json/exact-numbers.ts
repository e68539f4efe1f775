import { randomBytes } from 'node:crypto';
import { fragileNumbersIn } from './numbers';

/** Begins a string that stands in for other JSON. It is never sent or stored, so no client's string has it. */
export const MARK = randomBytes(9).toString('base64url');
const MARKED = new RegExp(`"${MARK}([^"]+)"`, 'g');

export function replaceMarked(text: string, replace: (marked: string) => string): string {
  return text.replace(MARKED, (_, marked: string) => replace(marked));
}

/** Makes a marked string of each fragile number in valid JSON, for work that needs all of it as values. */
export function markNumbers(text: string): string {
  let result = '';
  let copied = 0;
  for (const [start, end] of fragileNumbersIn(text)) {
    result += `${text.slice(copied, start)}"${MARK}${text.slice(start, end)}"`;
    copied = end;
  }
  return result + text.slice(copied);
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

/** Makes marked strings numbers again. A mark means something only on the thread that made it. */
export function jsonText(value: unknown, indent = 0): string {
  return JSON.stringify(value, null, indent).replace(MARKED, '$1');
}
