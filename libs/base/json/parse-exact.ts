import type { Json } from './json';
import { JsonText } from './json-text';
import { mayHoldFragileNumber } from './numbers';
import { type Places, placesUnder, replaceAt } from './places';

/** A user's own value. It stays text if parsing might change a number in it, so write it with `stringifyExact`. */
export type ExactJson = Json | JsonText<Json>;

function exactJsonOf(text: string): ExactJson {
  if (text.startsWith('"') || !mayHoldFragileNumber(text)) return JSON.parse(text) as Json;
  // Another program may have written it, and feeds and archives need one line.
  return new JsonText(text.replace(/[\r\n]/g, ''));
}

function putBack(value: unknown, places: Places | true | undefined, texts: string[]): unknown {
  if (places === true) return exactJsonOf(texts[value as number] ?? '');
  if (!places || typeof value !== 'object' || value === null) return value;
  const parts = value as Record<string, unknown>;
  for (const key of Object.keys(parts)) parts[key] = putBack(parts[key], placesUnder(places, key), texts);
  return value;
}

/** `JSON.parse` of text that is known to be valid, except that the values at `places` are `ExactJson`. */
export function parseExact(text: string, places: Places | undefined): unknown {
  if (!places || !mayHoldFragileNumber(text)) return JSON.parse(text);
  const texts: string[] = [];
  const rest = replaceAt(text, places, (value) => String(texts.push(value) - 1));
  return putBack(JSON.parse(rest), places, texts);
}
