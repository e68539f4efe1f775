import { canonicalJson, isObject, type Json, type JsonObject, own } from '#base/json';
import { align } from './align';

export interface Difference {
  /** A JSON Pointer. A list index counts the changes before it, as in a JSON Patch. */
  path: string;
  op: 'add' | 'remove' | 'replace';
  old?: Json;
  new?: Json;
}

function compareObjects(from: JsonObject, to: JsonObject, path: string, changes: Difference[]): void {
  for (const key of new Set([...Object.keys(from), ...Object.keys(to)])) {
    compare(
      own(from, key),
      own(to, key),
      `${path}/${key.replaceAll('~', '~0').replaceAll('/', '~1')}`,
      changes,
    );
  }
}

function compareLists(from: Json[], to: Json[], path: string, changes: Difference[]): void {
  const kept = align(from.map(canonicalJson), to.map(canonicalJson));
  kept.push([from.length, to.length]);
  let [inFrom, inTo] = [0, 0];
  for (const [keptFrom, keptTo] of kept) {
    // Between kept items, those that face each other were edited; the rest were removed or added.
    while (inFrom < keptFrom || inTo < keptTo) {
      const at = `${path}/${inTo}`;
      compare(
        inFrom < keptFrom ? from[inFrom++] : undefined,
        inTo < keptTo ? to[inTo++] : undefined,
        at,
        changes,
      );
    }
    [inFrom, inTo] = [keptFrom + 1, keptTo + 1];
  }
}

function compare(from: Json | undefined, to: Json | undefined, path: string, changes: Difference[]): void {
  if (from === to) return;
  if (from === undefined) changes.push({ path, op: 'add', new: to });
  else if (to === undefined) changes.push({ path, op: 'remove', old: from });
  else if (Array.isArray(from) && Array.isArray(to)) compareLists(from, to, path, changes);
  else if (isObject(from) && isObject(to)) compareObjects(from, to, path, changes);
  else changes.push({ path, op: 'replace', old: from, new: to });
}

/** The changes that, applied in order, turn `from` into `to`. */
export function diff(from: Json, to: Json): Difference[] {
  const changes: Difference[] = [];
  compare(from, to, '', changes);
  return changes;
}
