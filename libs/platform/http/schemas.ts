import { z } from 'zod';
import { invalid } from '#base/errors';
import { decodeText, type ExactJson, parseJson, type Places } from '#base/json';
import { KIB, MIB } from './body';
import { MAX_FIELD_VALUES } from './json-body';

/** A number in a path, a query or a form. */
export function wholeNumber(min: number, max = Number.MAX_SAFE_INTEGER): z.ZodType<number> {
  const range = max === Number.MAX_SAFE_INTEGER ? `from ${min} up` : `from ${min} to ${max}`;
  const error = (issue: { input?: unknown }): string =>
    issue.input === undefined ? 'is required' : `must be a whole number ${range}`;
  return z.preprocess(
    (value) => (typeof value === 'string' && /^-?\d+$/.test(value) ? Number(value) : value),
    z.int({ error }).min(min, { error }).max(max, { error }),
  );
}

const FLAGS = new Map<unknown, boolean>([
  ['true', true],
  ['1', true],
  ['false', false],
  ['0', false],
]);

export const flagParameter = z
  .preprocess((value) => FLAGS.get(String(value).toLowerCase()) ?? value, z.boolean('must be true or false'))
  .optional();

/** An RFC 3339 time, as milliseconds. A `+` that was not escaped in the URL arrives as a space. */
export const timeParameter = z
  .preprocess(
    (value) => (typeof value === 'string' ? value.replace(/ (\d\d:\d\d)$/, '+$1').toUpperCase() : value),
    z.iso.datetime({ offset: true, error: 'must be an RFC 3339 time, such as 2026-01-31T09:00:00Z' }),
  )
  .transform((time) => Date.parse(time));

/** A description or a reason. */
export const note = z
  .string()
  .refine((text) => Buffer.byteLength(text) <= 4 * KIB, 'may be at most 4 KiB (4,096 bytes)')
  .meta({ maxLength: 4 * KIB });

/** Any JSON, passed on untouched: zod's own object types would drop a key named `__proto__`. */
export const anyJson = z
  .unknown()
  .refine((value) => value !== undefined, 'is required') as z.ZodType<ExactJson>;

export const timestamp = z.iso.datetime();

export const causedBySchema = z
  .object({ invocation_id: z.string(), function_version: z.int() })
  .meta({ id: 'CausedBy', description: 'The invocation that acted, when the actor is `function:NAME`.' });

export const binaryPart = z
  .custom<Buffer>((part) => Buffer.isBuffer(part))
  .meta({ type: 'string', format: 'binary' });

function textOf(part: Buffer, name: string): string {
  if (part.length > MIB) throw invalid(name, 'may be at most 1 MiB');
  return decodeText(part, name);
}

/** A part that holds text. The line end that an editor leaves on a file is not part of the value. */
export function textPart<Schema extends z.ZodType>(
  name: string,
  schema: Schema,
): z.ZodType<z.output<Schema>> {
  return z.preprocess(
    (part) => (Buffer.isBuffer(part) ? textOf(part, name).replaceAll('\r\n', '\n').replace(/\n$/, '') : part),
    schema,
  );
}

/** A part that holds JSON, or one bare word such as `Http`. `numbersAsText` is as a route's. */
export function jsonPart<Schema extends z.ZodType>(
  name: string,
  schema: Schema,
  numbersAsText?: Places,
): z.ZodType<z.output<Schema>> {
  return z.preprocess((part) => {
    if (!Buffer.isBuffer(part)) return part;
    const text = textOf(part, name);
    if (/^[A-Za-z]+$/.test(text.trim())) return text.trim();
    return parseJson(text, name, MAX_FIELD_VALUES, numbersAsText);
  }, schema);
}

export const errorSchema = z
  .looseObject({
    error: z.string(),
    message: z.string(),
    code: z.string(),
    details: z.array(z.object({ path: z.string(), message: z.string() })).optional(),
    current_version: z.int().optional(),
    invocation_id: z.string().optional().describe('For a caller with no token, who is not told the cause.'),
  })
  .meta({ id: 'Error' });

export type ErrorBody = z.output<typeof errorSchema>;

/** A short name that every store can index and give back: no control characters, no lone surrogates. */
export const label = z
  .string()
  .min(1)
  .max(255)
  .refine((text) => text.isWellFormed() && !/\p{Cc}/u.test(text), 'must be text without control characters')
  .meta({ pattern: '^[^\\u0000-\\u001f\\u007f-\\u009f]*$' });
