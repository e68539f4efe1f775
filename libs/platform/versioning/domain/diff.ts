import { isObject, type Json, type JsonObject, jsonText, markNumbers, own } from '#base/json';
import { defineTask } from '#base/threads';
import { align } from './align';
import { Fingerprints } from './fingerprints';

export interface Difference {
  /** A JSON Pointer. A list index counts the changes before it, as in a JSON Patch. */
  path: string;
  op: 'add' | 'remove' | 'replace';
  old?: Json;
  new?: Json;
}

const MAX_DIFF_BYTES = 3 * 1024 * 1024;
/** A part is coarsened well before the whole is, so that changes beside it keep their detail. */
const PART_SHARE = 1 / 3;
const CHANGE_BYTES = '{"path":"","op":"replace","old":,"new":},'.length;

/** The size goes with the text, since measuring a long path for each of its changes would be quadratic. */
interface Path {
  text: string;
  bytes: number;
}

/** Where two values face each other. One of them may be missing. */
type Pair = [key: string | number, from: Json | undefined, to: Json | undefined];

function pathTo(parent: Path, key: string | number): Path {
  const step = `/${String(key).replaceAll('~', '~0').replaceAll('/', '~1')}`;
  return { text: parent.text + step, bytes: parent.bytes + Buffer.byteLength(JSON.stringify(step)) - 2 };
}

function* fieldPairs(from: JsonObject, to: JsonObject): Iterable<Pair> {
  for (const key of new Set([...Object.keys(from), ...Object.keys(to)]))
    yield [key, own(from, key), own(to, key)];
}

function* itemPairs(from: Json[], to: Json[], idOf: (item: Json) => number): Iterable<Pair> {
  const kept = align(from.map(idOf), to.map(idOf));
  kept.push([from.length, to.length]);
  let [inFrom, inTo] = [0, 0];
  for (const [keptFrom, keptTo] of kept) {
    // Between kept items, those that face each other were edited; the rest were removed or added.
    while (inFrom < keptFrom || inTo < keptTo)
      yield [inTo, inFrom < keptFrom ? from[inFrom++] : undefined, inTo < keptTo ? to[inTo++] : undefined];
    [inFrom, inTo] = [keptFrom + 1, keptTo + 1];
  }
}

class Comparison {
  readonly changes: Difference[] = [];
  private readonly fingerprints = new Fingerprints();

  constructor(private readonly partBytes: number) {}

  /** Adds the changes at `path`, and gives their size. Past `maxBytes` they become one change, if that is smaller. */
  add(from: Json | undefined, to: Json | undefined, path: Path, maxBytes: number): number {
    const [before, after] = [from, to].map((value) =>
      value === undefined ? undefined : this.fingerprints.of(value),
    );
    if (before === after) return 0;
    const wholeBytes = CHANGE_BYTES + path.bytes + (before?.bytes ?? 0) + (after?.bytes ?? 0);
    const pairs = this.pairsIn(from, to);
    const partsBytes = pairs && this.addParts(pairs, path, Math.max(maxBytes, wholeBytes));
    if (partsBytes !== undefined) return partsBytes;
    if (from === undefined) this.changes.push({ path: path.text, op: 'add', new: to });
    else if (to === undefined) this.changes.push({ path: path.text, op: 'remove', old: from });
    else this.changes.push({ path: path.text, op: 'replace', old: from, new: to });
    return wholeBytes;
  }

  /** Adds nothing, and gives nothing, if they take more than `maxBytes`. */
  private addParts(pairs: Iterable<Pair>, path: Path, maxBytes: number): number | undefined {
    const start = this.changes.length;
    let bytes = 0;
    for (const [key, from, to] of pairs) {
      if (from !== to) bytes += this.add(from, to, pathTo(path, key), this.partBytes);
      if (bytes <= maxBytes) continue;
      this.changes.length = start;
      return undefined;
    }
    return bytes;
  }

  private pairsIn(from: Json | undefined, to: Json | undefined): Iterable<Pair> | undefined {
    if (Array.isArray(from) && Array.isArray(to))
      return itemPairs(from, to, (item) => this.fingerprints.of(item).id);
    return isObject(from) && isObject(to) ? fieldPairs(from, to) : undefined;
  }
}

/**
 * The changes that, applied in order, turn `from` into `to`. As JSON they take no more than `maxBytes`, or than
 * one change that replaces the whole.
 */
export function diff(from: Json, to: Json, maxBytes = MAX_DIFF_BYTES): Difference[] {
  const comparison = new Comparison(maxBytes * PART_SHARE);
  comparison.add(from, to, { text: '', bytes: 0 }, maxBytes);
  return comparison.changes;
}

/** `diff` on JSON text, which passes between threads far quicker than values do. Numbers differ if their spelling does. */
export function diffTexts(from: string, to: string): string {
  const parse = (text: string): Json => JSON.parse(markNumbers(text)) as Json;
  return jsonText(diff(parse(from), parse(to)));
}

export const diffTask = defineTask(__filename, diffTexts, 4 * 1024);
