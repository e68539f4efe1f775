import { endOfSpace, endOfString, endOfWord, isSpace, QUOTE, startsNumber } from './tokens';

/** Minus zero, 16 digits, a last decimal of 0, an exponent, or so small a fraction that it would gain one. */
const SUSPECT = /(?:^|[:,[\s])(?:-0(?![.\d])|-?(?:\d[\d.]{15}|\d+\.\d*0(?!\w)|\d[\d.]*[eE]|0\.0{6}))/;

/** A quick look, which may be wrong only when it says yes. */
export function mayHoldFragileNumber(text: string): boolean {
  return SUSPECT.test(text);
}

/** A fragile number is one that `JSON.parse` and `JSON.stringify` would round, or spell another way. */
function isFragile(token: string): boolean {
  return String(Number(token)) !== token;
}

/** Where each one starts and ends in valid JSON. */
export function* fragileNumbersIn(text: string): Generator<[start: number, end: number]> {
  if (!mayHoldFragileNumber(text)) return;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) at = endOfString(text, at) - 1;
    else if (startsNumber(code)) {
      const end = endOfWord(text, at);
      if (isFragile(text.slice(at, end))) yield [at, end];
      at = end - 1;
    }
  }
}

export function holdsFragileNumber(text: string): boolean {
  return !fragileNumbersIn(text).next().done;
}

/** Valid JSON without spaces or needless escapes, and with its numbers as they are. */
export function minify(text: string): string {
  const parts: string[] = [];
  let copied = 0;
  for (let at = 0; at < text.length;) {
    const code = text.charCodeAt(at);
    if (isSpace(code)) {
      parts.push(text.slice(copied, at));
      copied = at = endOfSpace(text, at);
    } else if (code === QUOTE) {
      const end = endOfString(text, at);
      const token = text.slice(at, end);
      if (token.includes('\\')) {
        parts.push(text.slice(copied, at), JSON.stringify(JSON.parse(token)));
        copied = end;
      }
      at = end;
    } else at++;
  }
  return parts.join('') + text.slice(copied);
}
