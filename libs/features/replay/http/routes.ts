import { z } from 'zod';
import { stoppingEarly } from '#base/validation';
import { configPart, EFFECTS_DESCRIPTION, nameParams, uploadLimits } from '#features/functions';
import {
  binaryPart,
  flagParameter,
  jsonPart,
  PROGRESS_HEADER,
  route,
  textPart,
  wholeNumber,
} from '#platform/http';
import { reportSchema } from '../domain/report';
import { DEFAULT_LAST } from '../replayer';

const invocationIds = stoppingEarly(z.array(z.string().max(64)).min(1).max(10_000));

export const replay = route({
  id: 'replayFunction',
  tag: 'Replay',
  summary: 'Run recorded invocations against a version, or against a candidate binary and config',
  method: 'POST',
  path: '/functions/v1/{name}/replay',
  access: 'functions.replay',
  params: nameParams,
  query: z.strictObject({ effects: flagParameter.describe(EFFECTS_DESCRIPTION) }),
  headers: PROGRESS_HEADER,
  json: z.strictObject({
    version: z.int().min(1),
    last: z
      .int()
      .min(1)
      .describe(`How many of the latest recordings. The default is ${DEFAULT_LAST}.`)
      .optional(),
    invocation_ids: invocationIds.optional(),
    effects: z.boolean().describe(EFFECTS_DESCRIPTION).optional(),
  }),
  multipart: z
    .strictObject({
      wasm: binaryPart,
      config: configPart,
      last: textPart('last', wholeNumber(1)),
      invocation_ids: jsonPart('invocation_ids', invocationIds),
      effects: textPart('effects', flagParameter).describe(EFFECTS_DESCRIPTION),
    })
    .partial()
    .refine(({ wasm, config }) => wasm ?? config !== undefined, {
      path: ['wasm'],
      error: 'is required, unless config is given',
    }),
  formLimits: uploadLimits,
  replies: { 200: { json: reportSchema, mediaTypes: ['application/x-ndjson'] } },
  errors: ['FUNCTION_NOT_FOUND', 'VERSION_NOT_FOUND', 'INVALID_WASM', 'NO_RECORDINGS', 'OVERLOADED'],
});
