import type { z } from 'zod';

const TYPE_NAMES: Partial<Record<string, string>> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  object: 'an object',
  record: 'an object',
};

const UNITS: Partial<Record<string, string>> = { string: 'character', array: 'item' };

export function isQuotedNumber(input: unknown): boolean {
  return typeof input === 'string' && /^-?\d+(\.\d+)?$/.test(input);
}

function wrongType(expected: string, input: unknown): string | undefined {
  const wanted = TYPE_NAMES[expected];
  const isQuoted =
    expected === 'boolean'
      ? input === 'true' || input === 'false'
      : expected === 'number' && isQuotedNumber(input);
  if (isQuoted) return `must be ${wanted}, not text; remove the quotes`;
  const given = input === null ? 'null' : TYPE_NAMES[Array.isArray(input) ? 'array' : typeof input];
  const isOtherType = given && !(typeof input === 'number' && (expected === 'number' || expected === 'int'));
  return wanted && `must be ${wanted}${isOtherType ? `, not ${given}` : ''}`;
}

function outOfBounds(origin: string, relation: string, bound: number | bigint): string {
  const unit = UNITS[origin];
  if (!unit) return `must be ${relation} ${bound}`;
  if (relation === 'at least' && bound === 1) return 'must not be empty';
  return `must have ${relation} ${bound} ${unit}${bound === 1 ? '' : 's'}`;
}

/** For a problem that its schema has no words for. Undefined leaves the validator's own. */
export function sayPlainly(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.input === undefined && issue.code !== 'unrecognized_keys') return 'is required';
  switch (issue.code) {
    case 'invalid_type':
      return wrongType(issue.expected, issue.input);
    case 'too_small':
      return outOfBounds(issue.origin, issue.inclusive === false ? 'more than' : 'at least', issue.minimum);
    case 'too_big':
      return outOfBounds(issue.origin, issue.inclusive === false ? 'less than' : 'at most', issue.maximum);
    case 'invalid_value':
      return `must be ${issue.values.length > 1 ? 'one of ' : ''}${issue.values.map(String).join(', ')}`;
    default:
      return undefined;
  }
}
