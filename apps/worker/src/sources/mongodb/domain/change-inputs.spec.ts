import fc from 'fast-check';
import { anyDocument, byDriver, documentOf, text } from '../../../../../../test/support/bson';
import { changeInputsOf, groupsOf, type RawChange } from './change-inputs';
import { decimal128Text } from './decimal128';
import { extendedJsonOf } from './extended-json';

const LIMIT = { bytes: 1000, message: 'Too long' };
const KEY = documentOf(['_id', byDriver(1)]).bytes;

const insertOf = (after: Buffer, key = KEY): RawChange => ({
  ...{ schema: 'shop', table: 'users', operation: 'INSERT', timestamp: 'then', token: '82' },
  key,
  images: { before: null, after },
});

function converted(change: RawChange) {
  const [{ input, flaw }] = changeInputsOf([change], LIMIT);
  const { new: row, incomplete } = JSON.parse(input);
  expect(incomplete).toBe(flaw);
  return { row, flaw };
}

describe('a BSON document', () => {
  it('never comes back different', () => {
    const isExact = fc.property(anyDocument, ({ bytes, json }) => {
      expect(extendedJsonOf(bytes, Infinity)).toEqual({ text: json });
    });
    fc.assert(isExact, { numRuns: 1000 });
  });

  it('gives an input that is JSON, whatever its bytes are', () => {
    const isJson = fc.property(anyDocument, fc.nat(), fc.nat(255), ({ bytes }, at, byte) => {
      const damaged = Buffer.from(bytes);
      damaged[at % bytes.length] = byte;
      expect(typeof converted(insertOf(damaged, damaged)).row).toBe('object');
    });
    fc.assert(isJson, { numRuns: 300 });
  });

  it('names the field whose text is not UTF-8', () => {
    const { bytes } = documentOf(['a', documentOf(['b', text(Buffer.of(0x61, 0xff))])], ['c', byDriver(1)]);
    expect(converted(insertOf(bytes))).toEqual({
      row: { a: { b: 'a\uFFFD' }, c: 1 },
      flaw: 'The field "a.b" has text that is not UTF-8',
    });
  });

  it('is left out when its input would have too many bytes, and so is a key that would', () => {
    const { bytes } = documentOf(['_id', byDriver('é'.repeat(500))]);
    expect(converted(insertOf(bytes))).toEqual({ row: { _id: 1 }, flaw: 'Too long' });
    const key = documentOf(['_id', byDriver('x'.repeat(2000))]).bytes;
    expect(converted(insertOf(key, key))).toEqual({ row: null, flaw: 'Too long' });
  });

  it('has zero for a decimal with too many digits, as the specification says', () => {
    expect(decimal128Text(0n, 0x6c10_0000_0000_0000n)).toBe('0');
    expect(decimal128Text(-1n, 0x6c11_ffff_ffff_ffffn)).toBe('0E+3');
  });
});

it('changes are grouped by their bytes, in order', () => {
  const changes = [10, 10, 500, 60, 60].map((size) => insertOf(Buffer.alloc(size)));
  const [a, b, c, d, e] = changes;
  expect(groupsOf(changes, 100)).toEqual([[a, b], [c], [d], [e]]);
});
