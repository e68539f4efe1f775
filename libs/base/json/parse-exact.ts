import type { Json } from './json';
import { JsonText } from './json-text';
import { mayHoldFragileNumber } from './numbers';
import { type Places, placesUnder, replaceAt } from './places';

/** Parsing this much JSON can take a millisecond, and its values many times the memory of its text. */
const LARGE_LENGTH = 16 * 1024;

/**
 * A user's own value. It stays text if parsing might change a number in it, or if it is a list or an object in a large
 * document. So write it with `stringifyExact`.
 */
export type ExactJson = Json | JsonText<Json>;

function exactJsonOf(text: string, isInLarge: boolean): ExactJson {
  const isSlow = isInLarge && (text.startsWith('[') || text.startsWith('{'));
  const staysText = isSlow || (!text.startsWith('"') && mayHoldFragileNumber(text));
  // Another program may have written it, and feeds and archives need one line.
  return staysText ? new JsonText(text.replace(/[\r\n]/g, '')) : (JSON.parse(text) as Json);
}

function putBack(value: unknown, places: Places | true | undefined, values: ExactJson[]): unknown {
  if (places === true) return values[value as number];
  if (!places || typeof value !== 'object' || value === null) return value;
  const parts = value as Record<string, unknown>;
  for (const key of Object.keys(parts)) parts[key] = putBack(parts[key], placesUnder(places, key), values);
  return value;
}

/** `JSON.parse` of text that is known to be valid, except that the values at `places` are `ExactJson`. */
export function parseExact(text: string, places: Places | undefined): unknown {
  const isLarge = text.length > LARGE_LENGTH;
  if (!places || !(isLarge || mayHoldFragileNumber(text))) return JSON.parse(text);
  const values: ExactJson[] = [];
  const rest = replaceAt(text, places, (value) => String(values.push(exactJsonOf(value, isLarge)) - 1));
  return values.length === 0 ? JSON.parse(text) : putBack(JSON.parse(rest), places, values);
}
