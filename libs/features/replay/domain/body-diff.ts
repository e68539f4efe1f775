import { type Json, jsonText, markNumbers, parseJson } from '#base/json';
import { diff, type Difference } from '#platform/versioning/domain';
import type { ReplayResult } from './report';

/** How much a report shows of a body, and of a diff. */
export const SHOWN_BYTES = 16 * 1024;
export const MAX_DIFFED_BYTES = 512 * 1024;

const FORM_FIELD = /^[\w.%+*~[\]-]+=\S*$/;

export type Changes = Pick<ReplayResult, 'changes' | 'changes_truncated'>;

export const jsonBytesOf = (value: unknown): number => Buffer.byteLength(jsonText(value));

/** Undefined unless the bytes are JSON. Written with `jsonText`, its numbers have their own digits. */
export function jsonOf(body: Buffer): Json | undefined {
  const text = body.toString();
  try {
    // Marking could turn a malformed number into a valid string.
    JSON.parse(text);
    return parseJson(markNumbers(text), 'body');
  } catch {
    return undefined;
  }
}

/** Undefined unless the bytes are a URL-encoded form. A field that repeats is a list. */
export function formOf(body: Buffer): Json | undefined {
  const text = body.toString();
  if (!text.split('&').every((field) => FORM_FIELD.test(field))) return undefined;
  const fields = new Map<string, string[]>();
  for (const [name, value] of new URLSearchParams(text)) {
    const values = fields.get(name) ?? [];
    values.push(value);
    fields.set(name, values);
  }
  return Object.fromEntries(
    [...fields].map(([name, values]) => [name, values.length > 1 ? values : (values[0] as string)]),
  );
}

/** An exact diff if even a coarse one fits in the space that a body gets, and else the first changes. */
export function changesBetween(before: Json | undefined, after: Json | undefined): Changes | undefined {
  if (before === undefined || after === undefined) return undefined;
  const fine = diff(before, after);
  if (jsonBytesOf(fine) <= SHOWN_BYTES) return { changes: fine };
  const coarse = diff(before, after, SHOWN_BYTES);
  if (jsonBytesOf(coarse) <= SHOWN_BYTES) return { changes: coarse };
  let room = SHOWN_BYTES;
  const shown: Difference[] = [];
  for (const change of fine) {
    room -= jsonBytesOf(change);
    if (room < 0) break;
    shown.push(change);
  }
  return { changes: shown, changes_truncated: true };
}
