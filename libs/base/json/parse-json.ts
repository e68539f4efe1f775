import { invalid, messageOf } from '#base/errors';
import type { Json } from './json';
import { type Places, quoteNumbersAt } from './places';
import { endOfString } from './tokens';

export const MAX_JSON_DEPTH = 64;

const NUMBER = /\d+(\.\d+)?([eE][+-]?\d+)?/y;

function significantDigits(decimal: string): string {
  return decimal.replace(/e.*|\./g, '').replace(/^0+|(?<!0)0+$/g, '');
}

/** Fractions round in every JSON reader, but an id or an amount must not. */
function survivesAsDouble(token: string): boolean {
  const value = Number(token);
  if (!Number.isFinite(value)) return false;
  if (value <= Number.MAX_SAFE_INTEGER || /e/i.test(token)) return true;
  return significantDigits(token) === significantDigits(value.toExponential());
}

/** Refuses deep nesting and too many values before they are built, and gives the first number that would be rounded. */
function scan(text: string, what: string, maxValues: number): string | undefined {
  let depth = 0;
  let values = 1;
  let rounded: string | undefined;
  for (let index = 0; index < text.length; index++) {
    const character = text.charAt(index);
    if (character === '"') index = endOfString(text, index) - 1;
    else if (character === '{' || character === '[') [depth, values] = [depth + 1, values + 1];
    else if (character === ',') values++;
    else if (character === '}' || character === ']') depth--;
    else if (character >= '0' && character <= '9') {
      NUMBER.lastIndex = index;
      const token = NUMBER.exec(text)?.[0] ?? character;
      if (!survivesAsDouble(token)) rounded ??= token;
      index += token.length - 1;
    }
    if (depth > MAX_JSON_DEPTH)
      throw invalid(what, `is nested deeper than the limit of ${MAX_JSON_DEPTH} levels`);
    if (values > maxValues)
      throw invalid(what, `holds more than the limit of ${maxValues.toLocaleString('en')} values`);
  }
  return rounded;
}

function pathToNumber(value: Json, magnitude: number): string[] | undefined {
  if (typeof value === 'number') return Math.abs(value) === magnitude ? [] : undefined;
  if (typeof value !== 'object' || value === null) return undefined;
  for (const [key, item] of Object.entries(value)) {
    const path = pathToNumber(item, magnitude);
    if (path) return [key, ...path];
  }
  return undefined;
}

/** The engine's message can quote the text, which may hold a secret. */
function syntaxProblem(text: string, error: unknown): string {
  if (text.trim() === '') return 'it is empty';
  const message = messageOf(error);
  const cause = message.replace(/, (\.\.\.)?".*$| (in JSON )?at position \d+.*$/s, '');
  const offset = /at position (\d+)/.exec(message)?.[1];
  const line = offset && ` on line ${text.slice(0, Number(offset)).split('\n').length}`;
  return cause.startsWith('"') ? 'it is not a JSON value' : cause + (line ?? '');
}

function parseOrRefuse(text: string, what: string): Json {
  try {
    return JSON.parse(text) as Json;
  } catch (error) {
    throw invalid(what, `is not valid JSON: ${syntaxProblem(text, error)}`);
  }
}

/** Checks a client's JSON, and takes any number: for a caller that reads the numbers from the text. */
export function parseRounding(text: string, what: string): Json {
  scan(text, what, Infinity);
  return parseOrRefuse(text, what);
}

/** Parses a client's JSON, refusing what could not be stored and given back unchanged. Numbers at `asText` become strings. */
export function parseJson(text: string, what: string, maxValues = Infinity, asText?: Places): Json {
  const rounded = scan(text, what, maxValues);
  // Only now, since the scan has bounded the work.
  const quoted = asText ? quoteNumbersAt(text, asText) : text;
  if (quoted !== text) return parseJson(quoted, what);
  const value = parseOrRefuse(text, what);
  if (rounded === undefined) return value;
  const path = pathToNumber(value, Number(rounded)) ?? [];
  throw invalid(
    [...(what === 'body' && path.length > 0 ? [] : [what]), ...path].join('.'),
    `the number ${rounded.slice(0, 40)} is too large to keep exactly; send it as a string`,
  );
}
