import { takeTurn } from '#base/async';
import { compactJson, compactJsonTask, decodeText, parseExact, parseJson } from '#base/json';
import type { WorkThreads } from '#base/threads';
import { KIB, tooLarge } from './body';
import type { Route } from './route';

/** Parsing up to this much takes about a millisecond, whatever its shape. */
const QUICK_BYTES = 16 * KIB;
const INLINE_BYTES = 128 * KIB;
/** More than any body of fixed fields has: the largest replace 8,192 variables, or name 10,000 invocations. */
export const MAX_FIELD_VALUES = 20_000;

export function isLargeJson(bytes: Buffer): boolean {
  return bytes.length > INLINE_BYTES;
}

/** Parses a request's JSON in steps that each hold the thread only briefly. What follows gets a turn of its own. */
export async function parseJsonBody(
  bytes: Buffer,
  { limit, exact, numbersAsText }: Route,
  threads: WorkThreads,
): Promise<unknown> {
  const parse = (): unknown => {
    if (exact) return parseExact(compactJson(bytes, 'body'), exact);
    return parseJson(decodeText(bytes, 'body'), 'body', MAX_FIELD_VALUES, numbersAsText);
  };
  if (bytes.length <= QUICK_BYTES) return parse();
  if (!limit?.compactBytes || !isLargeJson(bytes)) return inOwnTurn(parse);
  const text = await threads.run(compactJsonTask, bytes.length, bytes, 'body', limit.compactBytes);
  if (text === undefined) throw tooLarge(limit);
  return inOwnTurn(() => parseExact(text, exact));
}

async function inOwnTurn(parse: () => unknown): Promise<unknown> {
  await takeTurn();
  const value = parse();
  await takeTurn();
  return value;
}
