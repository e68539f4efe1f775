import fc from 'fast-check';

export const ODD_NUMBERS =
  '1.000000000000000001 9007199254740993 1e400 -1e-400 -0 -0.0 1.0 1E3 1e+21 1e21 3.10 0.0000001 0.1 7'.split(
    ' ',
  );

/** A JSON number in any spelling. */
export const numberText = fc.oneof(
  fc.constantFrom(...ODD_NUMBERS),
  fc.stringMatching(/^-?(0|[1-9][0-9]{0,3})(\.[0019]{1,9})?$/),
  fc.stringMatching(/^-?(0|[1-9][0-9]{0,24})(\.[0-9]{1,24})?([eE][+-]?[0-9]{1,4})?$/),
  fc.double({ noNaN: true, noDefaultInfinity: true }).map((number) => JSON.stringify(number)),
);

const awkward = fc.constantFrom(
  'data',
  '__proto__',
  'isLosslessNumber',
  'toJSON',
  ' 1.0',
  '\\',
  '"]}',
  '$&',
  'é',
);

/** Compact JSON that is full of such numbers, and of strings that could mislead a reader. */
export const jsonWithNumbers = fc.letrec<{ value: string }>((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    numberText,
    fc.oneof(awkward, fc.boolean()).map((value) => JSON.stringify(value)),
    fc.array(tie('value'), { maxLength: 4 }).map((items) => `[${items.join()}]`),
    fc
      .uniqueArray(fc.tuple(awkward, tie('value')), { maxLength: 4, selector: ([key]) => key })
      .map((fields) => `{${fields.map(([key, value]) => `${JSON.stringify(key)}:${value}`).join()}}`),
  ),
})).value;
