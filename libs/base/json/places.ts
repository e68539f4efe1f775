import { endOfSpace, endOfString, endOfValue } from './tokens';

/** Places in a JSON value. `true` marks one, and `*` stands for any key or index: `{events: {'*': {data: true}}}`. */
export interface Places {
  [key: string]: Places | true;
}

type Visit = (start: number, end: number) => void;

const NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$/;

export function placesUnder(places: Places, key: string): Places | true | undefined {
  return Object.hasOwn(places, key) ? places[key] : places['*'];
}

function keyOf(token: string): string {
  try {
    return token.includes('\\') ? (JSON.parse(token) as string) : token.slice(1, -1);
  } catch {
    return token;
  }
}

/** Gives the end of the value that starts at `start`. */
function walk(text: string, start: number, places: Places | true | undefined, visit: Visit): number {
  const isList = text[start] === '[';
  if (typeof places !== 'object' || !(isList || text[start] === '{')) {
    const end = endOfValue(text, start);
    if (places === true && end > start) visit(start, end);
    return end;
  }
  let at = start;
  do {
    at = endOfSpace(text, at + 1);
    let key = '*';
    if (!isList) {
      if (text[at] !== '"') break;
      const end = endOfString(text, at);
      key = keyOf(text.slice(at, end));
      at = endOfSpace(text, endOfSpace(text, end) + 1);
    }
    at = endOfSpace(text, walk(text, at, placesUnder(places, key), visit));
  } while (text[at] === ',');
  return at + 1;
}

/** The text with the values at these places rewritten, wherever `replace` gives something. It checks no syntax. */
export function replaceAt(
  text: string,
  places: Places,
  replace: (value: string) => string | undefined,
): string {
  let result = '';
  let copied = 0;
  walk(text, endOfSpace(text, 0), places, (start, end) => {
    const replacement = replace(text.slice(start, end));
    if (replacement === undefined) return;
    result += text.slice(copied, start) + replacement;
    copied = end;
  });
  return result + text.slice(copied);
}

/** The text of the value at a place. Of a repeated key, the last counts. */
export function textAt(text: string, place: Places): string | undefined {
  let found: string | undefined;
  walk(text, endOfSpace(text, 0), place, (start, end) => (found = text.slice(start, end)));
  return found;
}

/** Makes a string of each number at these places, so that `3.10` is read as "3.10". */
export function quoteNumbersAt(text: string, places: Places): string {
  return replaceAt(text, places, (value) => (NUMBER.test(value) ? `"${value}"` : undefined));
}
