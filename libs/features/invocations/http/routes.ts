import { z } from 'zod';
import type { ErrorCode } from '#base/errors';
import { nameParams, TRIGGER_KINDS } from '#features/functions';
import { INVOCATION_STATUSES, type Window, WINDOWS } from '#features/invocation-log';
import { causedBySchema, pageParameters, pageSchema, route, timestamp } from '#platform/http';
import { INPUT_LIMIT } from './invoke-endpoint';

const tag = 'Invocations';

const invocationSchema = z
  .object({
    id: z.uuid(),
    function_id: z.uuid(),
    function_version: z.int(),
    trigger: z.enum(TRIGGER_KINDS),
    status: z.enum(INVOCATION_STATUSES),
    duration_ms: z.number(),
    memory_peak: z.int(),
    error_message: z.string().nullable(),
    user_id: z.string().nullable(),
    caused_by: causedBySchema.optional(),
    timestamp,
    delivery_id: z.string().nullable(),
  })
  .meta({ id: 'Invocation' });

const recoveredErrors = z.int().describe('Errors that a later attempt of the same delivery made good.');
const invalidSignatures = z.int().describe('Webhooks that were refused for their signature, and never ran.');

const figures = z.object({
  invocations: z.int(),
  errors: z.int().describe('Time-outs included.'),
  timeouts: z.int(),
  recovered_errors: recoveredErrors.optional(),
  p50_ms: z.number().nullable(),
  p95_ms: z.number().nullable(),
});

/** Of any route that runs a function and waits for it. */
export const RUN_ERRORS: ErrorCode[] = [
  'FUNCTION_NOT_FOUND',
  'RATE_LIMITED',
  'FUNCTION_ERROR',
  'HOST_FUNCTION_ERROR',
  'MODULE_CORRUPT',
  'OVERLOADED',
  'TIMEOUT',
  'MEMORY_LIMIT',
];

/** InvokeEndpoint serves this one; the description is for the OpenAPI document. */
export const invokeRoute = route({
  id: 'invokeFunction',
  tag,
  summary: "Run a function with the request's bytes as its input",
  notes:
    'A function with `config.public` needs no token. With `config.cors`, preflights are answered without one.',
  method: 'POST',
  path: '/functions/v1/invoke/{name}',
  access: 'functions.invoke',
  params: nameParams,
  headers: {
    Prefer: 'respond-async makes a durable delivery and answers at once.',
    'Annal-Affinity': 'During a rollout, calls with the same value get the same version.',
    'Idempotency-Key': 'With respond-async: a repeat gives the same delivery.',
  },
  rawBody: true,
  limit: INPUT_LIMIT,
  replies: { 200: { mediaTypes: ['*/*'] }, 202: z.object({ delivery_id: z.string() }) },
  errors: [...RUN_ERRORS, 'IDEMPOTENCY_CONFLICT', 'LOOP_DETECTED'],
});

export const list = route({
  id: 'listInvocations',
  tag,
  summary: "A function's invocations, newest first",
  method: 'GET',
  path: '/functions/v1/{name}/invocations',
  access: 'read',
  params: nameParams,
  query: z.strictObject({ status: z.enum(INVOCATION_STATUSES).optional(), ...pageParameters }),
  replies: { 200: pageSchema('invocations', invocationSchema) },
  errors: ['FUNCTION_NOT_FOUND'],
});

export const get = route({
  id: 'getInvocation',
  tag,
  summary: 'One invocation, with its logs',
  method: 'GET',
  path: '/functions/v1/{name}/invocations/{id}',
  access: 'read',
  params: nameParams.extend({ id: z.string() }),
  replies: {
    200: invocationSchema.extend({ logs: z.array(z.object({ level: z.string(), message: z.string() })) }),
  },
  errors: ['FUNCTION_NOT_FOUND', 'INVOCATION_NOT_FOUND'],
});

export const stats = route({
  id: 'getStatistics',
  tag,
  summary: 'Calls, errors and latency of functions over time',
  method: 'GET',
  path: '/stats/v1',
  access: 'read',
  query: z.strictObject({
    functions: z
      .string()
      .describe('Up to 200 names, separated by commas.')
      .transform((names) => [...new Set(names.split(','))])
      .refine((names) => names.length <= 200, 'may name at most 200 functions'),
    window: z.enum(Object.keys(WINDOWS) as Window[]).default('1h'),
  }),
  replies: {
    200: z.object({
      from: timestamp,
      step_seconds: z.int(),
      functions: z.array(
        figures.extend({
          name: z.string(),
          recovered_errors: recoveredErrors,
          invalid_signatures: invalidSignatures,
          series: z.array(
            figures.extend({ time: timestamp, invalid_signatures: invalidSignatures.optional() }),
          ),
          versions: z.array(figures.extend({ version: z.int() })),
          omitted_versions: z.int().optional().describe('How many older versions the reply had no room for.'),
        }),
      ),
    }),
  },
  errors: ['FUNCTION_NOT_FOUND'],
});
