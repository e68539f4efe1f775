import fc from 'fast-check';
import { Masker } from './masking';

const inJson = (text: string): string => JSON.stringify(text).slice(1, -1);
const inForm = (text: string): string => new URLSearchParams({ a: text }).toString().slice(2);
const inAsciiJson = (text: string): string =>
  inJson(text).replace(/[^ -~]|[<>&]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
const SPELLINGS = [
  inJson,
  inAsciiJson,
  inForm,
  encodeURIComponent,
  (text: string) => inForm(inJson(text)),
  (text: string) => inJson(inJson(text)),
];

const part = fc.string({ unit: fc.constantFrom(...'nu0a"\\/ +<&é😀'), minLength: 4, maxLength: 12 });

it('masks a secret with a line break put in it, however the text is escaped', () => {
  fc.assert(
    fc.property(
      part,
      part,
      fc.constantFrom('', '\n', '\r\n'),
      fc.constantFrom(...SPELLINGS),
      (start, end, lineBreak, spell) => {
        const text = `[${spell(`K${start}${lineBreak}${end}Z`)}]`;
        expect(new Masker([`K${start}${end}Z`]).mask(text, 4096)).toBe('[***]');
      },
    ),
  );
});

it('leaves no secret, however they overlap', () => {
  const word = (minLength: number) =>
    fc.string({ unit: fc.constantFrom('a', 'b'), minLength, maxLength: minLength * 4 });
  fc.assert(
    fc.property(word(10), fc.array(word(2)), (text, secrets) => {
      const masked = new Masker(secrets).mask(text, 4096);
      expect(secrets.filter((secret) => masked.includes(secret))).toEqual([]);
    }),
  );
  expect(new Masker(['abcd', 'cdef']).mask('a abcdef z', 4096)).toBe('a *** z');
});

it('leaves no part of a secret at a cut, and leaves other text whole', () => {
  const masker = new Masker(['top secret/42']);
  const text = Buffer.from('a=top+sec%0Aret%2f42');
  for (let length = 3; length < text.length; length++) {
    expect(masker.maskBytes(text, length).toString()).toBe('a=***');
    expect(masker.maskBytes(text.subarray(0, length), length, true).toString()).toMatch(
      /^a=\*{3}(%.{0,2})?$/,
    );
  }
  expect(masker.maskBytes(Buffer.from('a=top+hat\\n%'), 5).toString()).toBe('a=top');
});
