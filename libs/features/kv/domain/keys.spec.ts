import fc from 'fast-check';
import { parseRowKey, rangeOf, rowKeyOf } from './keys';

const awkward = fc.constantFrom(...'\0 !"/%}~\x7f\x80é\ufeff\uffff😀a27');
const text = fc.string({
  unit: fc.oneof(awkward, fc.string({ unit: 'binary', minLength: 1, maxLength: 1 })),
  maxLength: 4,
});

describe('row keys', () => {
  it('are ASCII, and give back their store and key', () => {
    fc.assert(
      fc.property(text, text, (store, key) => {
        expect(rowKeyOf(store, key)).toMatch(/^[ -~]+$/);
        expect(parseRowKey(rowKeyOf(store, key))).toEqual({ store, key });
      }),
    );
  });

  it("sort as the keys' bytes do", () => {
    fc.assert(
      fc.property(fc.array(text, { minLength: 10 }), (keys) => {
        const inByteOrder = keys.toSorted((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)));
        expect(keys.map((key) => rowKeyOf('s', key)).sort()).toEqual(
          inByteOrder.map((key) => rowKeyOf('s', key)),
        );
      }),
    );
  });

  it("are in a range exactly when they are that store's and have its prefix", () => {
    const short = fc.string({ unit: awkward, maxLength: 2 });
    const store = fc.constantFrom('a', 'a-', 'a b', 'b');
    fc.assert(
      fc.property(store, store, short, short, fc.boolean(), (asked, other, prefix, rest, isUnder) => {
        const key = isUnder ? prefix + rest : rest;
        const { atLeast, below } = rangeOf(asked, prefix);
        const rowKey = rowKeyOf(other, key);
        expect(rowKey >= atLeast && rowKey < below).toBe(asked === other && key.startsWith(prefix));
      }),
      { numRuns: 1000 },
    );
  });
});
