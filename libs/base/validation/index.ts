import type { z } from 'zod';
import { type Problem, ValidationError } from '#base/errors';

const MAX_PROBLEMS = 20;
const MAX_PATH_LENGTH = 200;

function problemsOf(issue: z.core.$ZodIssue, root: string[]): Problem[] {
  const at = (...keys: string[]): string =>
    [...root, ...issue.path.map(String), ...keys].join('.').slice(0, MAX_PATH_LENGTH);
  if (issue.code === 'unrecognized_keys') {
    return issue.keys.map((key) => ({ path: at(key), message: 'is not a known field' }));
  }
  return [{ path: at(), message: issue.message }];
}

function sayRequired({ code, input }: z.core.$ZodRawIssue): string | undefined {
  return input === undefined && code !== 'unrecognized_keys' ? 'is required' : undefined;
}

/** The parsed value, or a ValidationError whose paths begin with `root`. */
export function validate<Schema extends z.ZodType>(
  schema: Schema,
  value: unknown,
  ...root: string[]
): z.output<Schema> {
  const result = schema.safeParse(value, { error: sayRequired });
  if (result.success) return result.data;
  throw new ValidationError(
    result.error.issues.flatMap((issue) => problemsOf(issue, root)).slice(0, MAX_PROBLEMS),
  );
}

/** The value that each field with a default takes when it is left out. */
export function defaultsOf(schema: z.ZodObject): Record<string, unknown> {
  const fields = Object.entries<z.ZodType>(schema.shape);
  const defaults = fields.map(([name, field]): [string, unknown] => [name, field.safeParse(undefined).data]);
  return Object.fromEntries(defaults.filter(([, value]) => value !== undefined));
}
