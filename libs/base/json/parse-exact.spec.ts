import fc from 'fast-check';
import { jsonWithNumbers, numberText } from '../../../test/support/json-numbers';
import { compactJson, holdsFragileNumber, JsonText, parseExact, quoteNumbersAt, stringifyExact } from '.';

const PLACES = { items: { '*': { data: true } } } as const;
const read = (text: string) => parseExact(compactJson(Buffer.from(text), 'body'), PLACES);

describe('exact JSON', () => {
  it('knows every number that JSON.parse would change', () => {
    fc.assert(
      fc.property(
        numberText,
        (text) => holdsFragileNumber(`[${text}]`) === (JSON.stringify(JSON.parse(text)) !== text),
      ),
      { numRuns: 5000 },
    );
  });

  it('gives back any value at a place, however the text around it is laid out', () => {
    fc.assert(
      fc.property(jsonWithNumbers, fc.constantFrom('', ' ', '\r\n\t'), (value, space) => {
        const tokens = ['{', '"items"', ':', '[', '{', '"d\\u0061ta"', ':', value, '}', ']', '}'];
        expect(stringifyExact(read(tokens.join(space)))).toBe(`{"items":[{"data":${value}}]}`);
      }),
      { numRuns: 1000 },
    );
  });

  it('reads numbers elsewhere as usual, and takes the last of a repeated key', () => {
    expect(read('{"count": 2.0, "items": [7.0, {"data": 1.0, "data": [ 2.50 ]}, {"data": "1.0"}]}')).toEqual({
      count: 2,
      items: [7, { data: new JsonText('[2.50]') }, { data: '1.0' }],
    });
  });

  it('leaves the lists and objects of a large document as text, and gives them back unchanged', () => {
    const padding = `{"data":"${'x'.repeat(20_000)}"}`;
    expect(read(`{"items":[{"data":[{}]},{"data":null},{"data":7},${padding}],"other":[1]}`)).toEqual({
      items: [{ data: new JsonText('[{}]') }, { data: null }, { data: 7 }, JSON.parse(padding)],
      other: [1],
    });
    fc.assert(
      fc.property(jsonWithNumbers, (value) => {
        const text = `{"items":[{"data":${value}},${padding}]}`;
        expect(stringifyExact(parseExact(text, PLACES))).toBe(text);
      }),
      { numRuns: 300 },
    );
  });

  it('quotes numbers without making broken JSON whole, or whole JSON broken', () => {
    const parses = (text: string) => {
      try {
        return JSON.parse(text) !== undefined;
      } catch {
        return false;
      }
    };
    fc.assert(
      fc.property(jsonWithNumbers, fc.nat(), fc.constantFrom('', ...'{}[]",:.\\ 0'), (value, at, put) => {
        const whole = `{"a":${value},"b":3.10}`;
        const text = whole.slice(0, at % whole.length) + put + whole.slice((at % whole.length) + 1);
        return parses(quoteNumbersAt(text, { '*': true })) === parses(text);
      }),
      { numRuns: 2000 },
    );
  });
});
