import {
  type Alias,
  isAlias,
  isMap,
  isScalar,
  isSeq,
  type Node,
  type Scalar,
  visit,
  type YAMLMap,
} from 'yaml';
import type { Json } from '#base/json';
import { type Mistake, refuseMistakes } from './mistakes';
import type { ParsedYaml } from './yaml-syntax';

// Aliases can make a small file endless, or huge.
const MAX_DEPTH = 32;
const MAX_VALUES = 200_000;
const PLAIN_TAG = /^tag:yaml\.org,2002:(str|int|float|bool|null|map|seq)$/;

/** Where a value was written. */
export interface Place {
  line: number;
  keys: string[];
}

interface Entry {
  line: number;
  value: unknown;
}

/** Turns a document into JSON, and remembers the line of each value. */
export class YamlValues {
  /** By dotted path, as problems name them. */
  readonly places = new Map<string, Place>();
  readonly warnings: Mistake[] = [];
  readonly root: Json;
  private readonly targets = new Map<Alias, Node | undefined>();
  private count = 0;

  /** Where `isText` holds, a value is taken as written, so that 3.10 stays "3.10". */
  constructor(
    private readonly file: string,
    private readonly yaml: ParsedYaml,
    private readonly isText: (keys: string[]) => boolean,
  ) {
    const anchors = new Map<string, Node>();
    visit(yaml.document, {
      Node: (_, node) => {
        if (isAlias(node)) this.targets.set(node, anchors.get(node.source));
        else if (node.anchor) anchors.set(node.anchor, node);
      },
    });
    const { contents } = yaml.document;
    this.root = this.valueOf({ line: this.lineOf(contents), value: contents }, []);
  }

  private valueOf({ line, value }: Entry, keys: string[]): Json {
    const node = this.follow(value, keys.length);
    this.places.set(keys.join('.'), { line, keys });
    if (isMap(node)) {
      const entries = [...this.entriesOf(node, keys.length)];
      return Object.fromEntries(entries.map(([key, entry]) => [key, this.valueOf(entry, [...keys, key])]));
    }
    if (isSeq(node))
      return node.items.map((item, index) =>
        this.valueOf({ line: this.lineOf(item), value: item }, [...keys, String(index)]),
      );
    return isScalar(node) ? this.scalarOf(node, keys) : null;
  }

  private scalarOf(node: Scalar, keys: string[]): Json {
    const { value, source = '', type } = node;
    if (type === 'PLAIN' && /^[“„‘].*[”“’]$/s.test(source)) {
      const message = 'the curly quotes count as part of it; write straight ones';
      this.warnings.push({ line: this.lineOf(node), path: keys.join('.'), message });
    }
    if (value === null || typeof value === 'string') return value;
    const hasJsonForm = typeof value === 'boolean' || Number.isFinite(value);
    return hasJsonForm && !this.isText(keys) ? (value as boolean | number) : source;
  }

  /** A mapping's own keys win over those that `<<` brings, and an earlier source over a later one. */
  private entriesOf(map: YAMLMap, depth: number): Map<string, Entry> {
    const entries = new Map<string, Entry>();
    const merged: [string, Entry][] = [];
    for (const pair of map.items) {
      const key = this.follow(pair.key, depth);
      if (!isScalar(key))
        throw this.refusal(
          key ?? map,
          'has a list or a mapping as a name; put a value that begins with { in quotes',
        );
      const name = key.source ?? '';
      const first = entries.get(name);
      if (first)
        throw this.refusal(pair.key, `${name} is already set on line ${first.line}; keep one of the two`);
      if (name === '<<' && key.type === 'PLAIN')
        merged.push(...this.mergedFrom(pair.value ?? key, depth + 1));
      else entries.set(name, { line: this.lineOf(pair.key), value: pair.value });
    }
    for (const [name, entry] of merged) if (!entries.has(name)) entries.set(name, entry);
    return entries;
  }

  private mergedFrom(value: unknown, depth: number): [string, Entry][] {
    const source = this.follow(value, depth);
    if (isSeq(source)) return source.items.flatMap((item) => this.mergedFrom(item, depth + 1));
    if (isMap(source)) return [...this.entriesOf(source, depth)];
    throw this.refusal(value, '<< must be given a mapping, as in "<<: *defaults"');
  }

  /** The node itself, or the one that an alias stands for. */
  private follow(value: unknown, depth: number): Node | undefined {
    if (depth > MAX_DEPTH)
      throw this.refusal(value, 'is nested too deeply, or an anchor holds its own alias');
    if (++this.count > MAX_VALUES)
      throw this.refusal(value, 'the file holds too many values once its aliases are expanded');
    const node = isAlias(value) ? this.targets.get(value) : ((value ?? undefined) as Node | undefined);
    if (isAlias(value) && !node)
      throw this.refusal(
        value,
        'has a * that names no anchor above it; put a value that begins with * in quotes',
      );
    if (node?.tag && !PLAIN_TAG.test(node.tag))
      throw this.refusal(node, 'has a YAML tag; remove it, or put the whole value in quotes');
    return node;
  }

  private lineOf(node: unknown): number {
    return this.yaml.lineAt((node as Node | null)?.range?.[0] ?? 0);
  }

  private refusal(node: unknown, message: string): Error {
    return refuseMistakes(this.file, [{ line: this.lineOf(node), message }]);
  }
}
