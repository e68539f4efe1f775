import fc from 'fast-check';
import type { Json } from '#base/json';
import { diff, type Difference } from './diff';

/** Applies changes as RFC 6902 says, and checks each `old`. Patch libraries refuse `__proto__` as a key. */
function apply(from: Json, changes: Difference[]) {
  const root = { value: JSON.parse(JSON.stringify(from)) };
  for (const change of changes) {
    const keys = `value${change.path}`
      .split('/')
      .map((key) => key.replaceAll('~1', '/').replaceAll('~0', '~'));
    const key = keys.pop() as string;
    const parent = keys.reduce((node, step) => Object.getOwnPropertyDescriptor(node, step)?.value, root);
    if (change.op !== 'add')
      expect(JSON.stringify(Object.getOwnPropertyDescriptor(parent, key)?.value)).toBe(
        JSON.stringify(change.old),
      );
    if (Array.isArray(parent))
      parent.splice(
        Number(key),
        change.op === 'add' ? 0 : 1,
        ...(change.op === 'remove' ? [] : [change.new]),
      );
    else if (change.op === 'remove') delete parent[key];
    else
      Object.defineProperty(parent, key, {
        value: change.new,
        enumerable: true,
        configurable: true,
        writable: true,
      });
  }
  return root.value;
}

const entries = (value: unknown): unknown =>
  typeof value !== 'object' || value === null
    ? value
    : Array.isArray(value)
      ? { list: value.map(entries) }
      : Object.entries(value)
          .map(([key, item]) => [key, entries(item)])
          .sort(([a], [b]) => (a < b ? -1 : 1));

// Few keys and values, so that two samples have much in common.
const { similar } = fc.letrec((tie) => ({
  similar: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(null, 0, 1, 'a', true),
    fc.array(tie('similar'), { maxLength: 7 }),
    fc
      .array(fc.tuple(fc.constantFrom('a', '', 'a/b', '~1', '__proto__', '0'), tie('similar')), {
        maxLength: 4,
      })
      .map(Object.fromEntries),
  ),
}));
const anyJson = fc.oneof(
  similar,
  fc.json().map((text) => JSON.parse(text)),
) as fc.Arbitrary<Json>;

describe('diff', () => {
  it('gives changes that turn any JSON into any other', () => {
    fc.assert(
      fc.property(anyJson, anyJson, (from, to) => {
        expect(entries(apply(from, diff(from, to)))).toEqual(entries(to));
        expect(diff(to, JSON.parse(JSON.stringify(to)))).toEqual([]);
      }),
      { numRuns: 2000 },
    );
  });

  it('stays exact, and within its bound or the size of one replacement, however small the bound', () => {
    const sizeOf = (value: unknown) => Buffer.byteLength(JSON.stringify(value));
    fc.assert(
      fc.property(
        anyJson,
        anyJson,
        fc.string({ unit: 'binary' }),
        fc.nat(600),
        (older, newer, key, bound) => {
          const [from, to] = [{ [key]: older }, { [key]: newer }];
          const changes = diff(from, to, bound);
          expect(entries(apply(from, changes))).toEqual(entries(to));
          const whole = sizeOf([{ path: '', op: 'replace', old: from, new: to }]);
          expect(sizeOf(changes)).toBeLessThanOrEqual(Math.max(bound + 2, whole));
        },
      ),
      { numRuns: 2000 },
    );
  });

  it('replaces only the part whose changes are too large', () => {
    const key = 'k'.repeat(50_000);
    const [zeros, ones] = [0, 1].map((item) => Array<number>(10_000).fill(item));
    expect(diff({ [key]: zeros, small: { a: 1, b: 2 } }, { [key]: ones, small: { a: 3, b: 4 } })).toEqual([
      { path: `/${key}`, op: 'replace', old: zeros, new: ones },
      { path: '/small/a', op: 'replace', old: 1, new: 3 },
      { path: '/small/b', op: 'replace', old: 2, new: 4 },
    ]);
  });

  it('reads an insertion or a removal anywhere in a list as one change', () => {
    fc.assert(
      fc.property(fc.array(anyJson, { maxLength: 30 }), fc.nat(), anyJson, (list, at, item) => {
        const longer = list.toSpliced(at % (list.length + 1), 0, item);
        expect([diff(list, longer), diff(longer, list)]).toMatchObject([[{ op: 'add' }], [{ op: 'remove' }]]);
      }),
    );
  });

  it('goes into a changed item of a list', () => {
    expect(diff([{ id: 1 }, { id: 2, on: false }], [0, { id: 1 }, { id: 2, on: true }])).toEqual([
      { path: '/0', op: 'add', new: 0 },
      { path: '/2/on', op: 'replace', old: false, new: true },
    ]);
  });

  it('stays exact on long lists, both nearly alike and too unlike to search', () => {
    const counting = Array.from({ length: 60_000 }, (_, index) => index);
    const zeros = counting.map(() => 0);
    expect(
      diff(
        counting,
        counting.flatMap((item) => (item % 10 === 0 ? ['new', item] : item)),
      ),
    ).toHaveLength(6000);
    expect(diff(zeros, zeros.toSpliced(30_000, 0, 1))).toEqual([{ path: '/30000', op: 'add', new: 1 }]);
    const short = counting.slice(0, 5000);
    expect(apply(short, diff(short, short.toReversed()))).toEqual(short.toReversed());
  });
});
