import fc from 'fast-check';
import * as parser from 'jsonc-parser';
import { jsonIn } from '../json';
import { explainSyntax, lineAt } from './json-syntax';

describe('explainSyntax', () => {
  it.each([
    ['{\r\n"a": 1, // why\r\n"b": 2}', 2, 'no comments'],
    ['# why\n{}', 1, 'no comments'],
    ['{\n"a": 1,\n}', 2, 'remove the comma before the closing }'],
    ['{\r"a": 1\r"b": 2}', 3, 'a comma is missing'],
    ["{\n'a': 1}", 2, 'not single ones'],
    ['{“a”: 1}', 1, 'curly quote'],
    ['{"a":\u00a01}', 1, 'no-break space'],
    ['```json\n{}\n```', 1, 'code fence'],
    ['{"a": NaN}', 1, 'no NaN'],
    ['{"a": -Infinity}', 1, 'no NaN'],
    ['{"a": True}', 1, 'lower case'],
    ['{"a": hunter2}', 1, 'needs double quotes'],
    ['{"a": 007}', 1, 'cannot begin with 0'],
    ['{"a": "C:\\path"}', 1, 'write a backslash as'],
    ['{"a": 1\n\n', 1, 'closing } is missing'],
    ['{}\n{}', 2, 'in one list'],
    ['['.repeat(100_000), 1, 'deeper than the limit of 64'],
  ])('explains fault %#', (text, line, cause) => {
    const fault = explainSyntax(parser, text, 64)!;
    expect([lineAt(text, fault.offset), fault.cause]).toEqual([line, expect.stringContaining(cause)]);
  });

  it('finds a fault exactly when JSON.parse does', () => {
    const damaged = fc
      .tuple(fc.json({ maxDepth: 3 }), fc.nat(), fc.constantFrom('', ...',"\\/\n\t\u00a0\u2028\v0-.e]}'))
      .map(([text, at, extra]) => text.slice(0, at % text.length) + extra + text.slice(at % text.length));
    fc.assert(
      fc.property(
        damaged,
        (text) => (explainSyntax(parser, text, 64) === undefined) === (jsonIn(text) !== undefined),
      ),
      { numRuns: 1000 },
    );
  });
});
