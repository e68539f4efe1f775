import { z } from 'zod';
import { type Problem, ValidationError } from '#base/errors';
import { sayPlainly } from './messages';

export { isQuotedNumber } from './messages';

const MAX_PROBLEMS = 20;
const MAX_PATH_LENGTH = 200;

function problemsOf(issue: z.core.$ZodIssue, root: string[]): Problem[] {
  const at = (...keys: string[]): string =>
    [...root, ...issue.path.map(String), ...keys].join('.').slice(0, MAX_PATH_LENGTH);
  if (issue.code === 'unrecognized_keys') {
    return issue.keys
      .slice(0, MAX_PROBLEMS)
      .map((key) => ({ path: at(key), message: 'is not a known field' }));
  }
  return [{ path: at(), message: issue.message }];
}

/** The parsed value, or a ValidationError whose paths begin with `root`. */
export function validate<Schema extends z.ZodType>(
  schema: Schema,
  value: unknown,
  ...root: string[]
): z.output<Schema> {
  const result = schema.safeParse(value, { error: sayPlainly });
  if (result.success) return result.data;
  throw new ValidationError(
    result.error.issues
      .slice(0, MAX_PROBLEMS)
      .flatMap((issue) => problemsOf(issue, root))
      .slice(0, MAX_PROBLEMS),
  );
}

const SHORT_LIST = 100;

/** The same list, but one that is long is checked only as far as an error could show. Each problem is slow to make. */
export function stoppingEarly<Item extends z.ZodType>(list: z.ZodArray<Item>): z.ZodType<z.output<Item>[]> {
  return z.preprocess((items) => {
    if (!Array.isArray(items) || items.length <= SHORT_LIST) return items;
    let problems = 0;
    const last = items.findIndex(
      (item) => !list.element.safeParse(item).success && ++problems === MAX_PROBLEMS,
    );
    return last < 0 ? (items as unknown[]) : (items as unknown[]).slice(0, last + 1);
  }, list);
}

/** The value that each field with a default takes when it is left out. */
export function defaultsOf(schema: z.ZodObject): Record<string, unknown> {
  const fields = Object.entries<z.ZodType>(schema.shape);
  const defaults = fields.map(([name, field]): [string, unknown] => [name, field.safeParse(undefined).data]);
  return Object.fromEntries(defaults.filter(([, value]) => value !== undefined));
}
