import { z } from 'zod';
import {
  isSameJson,
  isObject,
  type Json,
  mapValues,
  mergePatch,
  type Places,
  withDefaults,
} from '#base/json';
import { isQuotedNumber, stoppingEarly, validate } from '#base/validation';
import { isHostPattern } from '#sandbox/domain';
import { corsFields, corsSchema } from './cors';
import { grantsPatchSchema, grantsSchema, grantsViewSchema } from './grants';
import { storeNameSchema } from './name';

const MIB = 1024 * 1024;
export const MAX_ENVIRONMENT_BYTES = 64 * 1024;
// Each sealed value carries some 50 bytes more, and the event must fit in one append.
const MAX_VARIABLES = 8192;

function ranged(min: number, max: number, expected: string): z.ZodNumber {
  const error = `must be ${expected}`;
  return z
    .number({ error: ({ input }) => (isQuotedNumber(input) ? undefined : error) })
    .min(min, { error })
    .max(max, { error });
}

function variableProblem(name: string, value: Json): string | undefined {
  if (name === '' || /[=\0]/.test(name) || !name.isWellFormed())
    return 'is not a variable name: it is empty, or holds = or NUL';
  if (typeof value === 'object') return 'must be a string, a number or a boolean';
  if (typeof value === 'string' && (value.includes('\0') || !value.isWellFormed()))
    return 'must be Unicode text without NUL';
  return undefined;
}

/** Checked by hand, since zod's records drop a key named `__proto__`. */
const environment = z
  .unknown()
  .superRefine((variables, context) => {
    if (!isObject(variables)) return context.addIssue('must be an object of names and values');
    const entries = Object.entries(variables);
    if (entries.length > MAX_VARIABLES)
      return context.addIssue(`may hold at most ${MAX_VARIABLES} variables`);
    for (const [name, value] of entries) {
      const message = variableProblem(name, value);
      if (message) context.addIssue({ code: 'custom', path: [name], message });
    }
  })
  .transform((variables) => mapValues(variables as Record<string, string | number | boolean>, String));

const fields = {
  timeout: ranged(1, 300, 'from 1 to 300 seconds'),
  max_memory: ranged(16 * MIB, 512 * MIB, 'from 16777216 to 536870912 bytes (16 to 512 MiB)').int(),
  entrypoint: z.string().min(1).max(256),
  io: z.enum(['raw', 'cgi', 'json']),
  allowed_hosts: stoppingEarly(
    z.array(z.string().max(260).refine(isHostPattern, 'must be host, host:port or *.domain')).max(100),
  ),
  max_concurrency: ranged(1, 10_000, 'from 1 to 10,000').int(),
  record: z.boolean(),
  ordered: z.boolean(),
  while_paused: z.enum(['drop', 'hold']),
  kv: storeNameSchema,
  public: z.boolean(),
  rate_limit: ranged(0.001, 1_000_000, 'from 0.001 to 1,000,000 calls a second'),
};

const retryFields = {
  max_attempts: ranged(1, 100, 'from 1 to 100').int(),
  backoff: ranged(0, 3600, 'from 0 to 3,600 seconds'),
};

const configSchema = z.strictObject({
  timeout: fields.timeout.default(10),
  max_memory: fields.max_memory.default(128 * MIB),
  environment: environment.default({}),
  entrypoint: fields.entrypoint.optional(),
  io: fields.io.default('raw'),
  allowed_hosts: fields.allowed_hosts.default([]),
  max_concurrency: fields.max_concurrency.optional(),
  retry: z
    .strictObject({
      max_attempts: retryFields.max_attempts.default(5),
      backoff: retryFields.backoff.default(1),
    })
    .prefault({}),
  record: fields.record.default(false),
  ordered: fields.ordered.default(false),
  while_paused: fields.while_paused.default('drop'),
  kv: fields.kv.optional(),
  grants: grantsSchema.prefault({}),
  public: fields.public.default(false),
  cors: corsSchema.optional(),
  rate_limit: fields.rate_limit.optional(),
});

/** `kv` is missing where it has its default, which is the function's name. */
type NamelessConfig = z.output<typeof configSchema>;

export type FunctionConfig = NamelessConfig & { kv: string };

export const DEFAULT_CONFIG: NamelessConfig = configSchema.parse({});

export function defaultConfigOf(name: string): FunctionConfig {
  return { ...DEFAULT_CONFIG, kv: name };
}

/** The first release refuses to edit a config with a key that it does not know. */
const LATER_KEYS = ['ordered', 'while_paused', 'kv', 'grants', 'public'] as const;

/** Leaves out each later key that has its default, which must therefore never change. `upcastConfig` undoes it. */
export function storedConfig(config: FunctionConfig, name: string): FunctionConfig {
  const defaults = defaultConfigOf(name);
  const stored: Partial<FunctionConfig> = { ...config };
  for (const key of LATER_KEYS) {
    if (isSameJson(config[key], defaults[key])) delete stored[key];
  }
  return stored as FunctionConfig;
}

/** Gives each key that a stored config lacks its default. */
export function upcastConfig(stored: FunctionConfig, name: string): FunctionConfig {
  const config = withDefaults(stored, defaultConfigOf(name));
  return { ...config, retry: withDefaults(config.retry, DEFAULT_CONFIG.retry) };
}

function removable<Shape extends Record<string, z.ZodType>>(shape: Shape): z.ZodObject {
  return z.strictObject(mapValues<z.ZodType, z.ZodType>(shape, (field) => field.nullish()));
}

/** A variable that is given as a number is taken as written, so that `3.10` stays "3.10". */
export const VARIABLE_VALUES: Places = { environment: { '*': true } };

/** All of a config's patch but its variables. */
export const settingsPatchSchema = removable({
  ...fields,
  retry: removable(retryFields),
  grants: grantsPatchSchema,
  cors: removable(corsFields),
});

/** A JSON Merge Patch, in which null removes a variable or restores a default. */
export const configPatchSchema = settingsPatchSchema
  .extend({
    environment: z
      .unknown()
      .meta({ type: 'object', additionalProperties: { type: ['string', 'number', 'boolean', 'null'] } })
      .nullish(),
  })
  .nullable() as z.ZodType<Json>;

export const configViewSchema = z
  .object({
    ...fields,
    environment: z.record(z.string(), z.string()),
    retry: z.object(retryFields),
    grants: grantsViewSchema,
    cors: z.object({ origins: z.array(z.string()) }),
  })
  .partial({ entrypoint: true, max_concurrency: true, cors: true, rate_limit: true })
  .meta({ id: 'Config' });

export function patchConfig(config: FunctionConfig, patch: Json, name: string): FunctionConfig {
  const patched = validate(configSchema, mergePatch(config, patch) ?? {}, 'config');
  return { ...patched, kv: patched.kv ?? name };
}
