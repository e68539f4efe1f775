import fc from 'fast-check';
import { jsonIn, jsonText } from './exact-numbers';

describe('JSON that is read and written again', () => {
  it('keeps the spelling of any number, beside any text', () => {
    const number = fc.stringMatching(/^-?(0|[1-9]\d{0,30})(\.\d{1,30})?([eE][+-]?\d{1,4})?$/);
    fc.assert(
      fc.property(number, fc.string({ unit: fc.constantFrom(...'"\\1.0e$ é') }), (digits, words) => {
        const text = `{"__proto__":[${JSON.stringify(words)},${digits}],"n":${digits}}`;
        expect(jsonText(jsonIn(text))).toBe(text);
      }),
    );
  });

  it('gives ordinary numbers as numbers, and refuses what is not JSON', () => {
    expect(jsonIn('[3,0.25,-1]')).toEqual([3, 0.25, -1]);
    expect([jsonIn('[01]'), jsonIn('{1.0:1}')]).toEqual([undefined, undefined]);
  });

  it('reads a text of the largest size, all escapes', () => {
    const text = `["${'\\n'.repeat(3 * 2 ** 20)}",1.0]`;
    expect(jsonText(jsonIn(text)) === text).toBe(true);
  });
});
