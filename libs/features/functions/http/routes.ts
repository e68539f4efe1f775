import { z } from 'zod';
import {
  flagParameter,
  note,
  pageParameters,
  pageSchema,
  PROGRESS_HEADER,
  route,
  timeParameter,
} from '#platform/http';
import { configPatchSchema, VARIABLE_VALUES } from '../domain/config';
import { STATUSES } from '../domain/definition';
import { nameSchema } from '../domain/name';
import { rolloutRequestSchema } from '../domain/rollout/rollout';
import { TRIGGER_KINDS, triggerSchema } from '../domain/triggers/trigger';
import { functionSchema, planSchema } from '../views';
import { nameParams, revealParameter, rolloutPart, uploadParts } from './parts';
import { uploadLimits } from './upload-limits';

export * from './history-routes';
export * from './rollout-routes';
import { verifyQuery } from './verify-query';

const tag = 'Functions';
const path = '/functions/v1/{name}';

export const deploy = route({
  id: 'deployFunction',
  tag,
  summary: 'Deploy a new function',
  method: 'POST',
  path: '/functions/v1/deploy',
  access: 'functions.write',
  multipart: uploadParts,
  formLimits: uploadLimits,
  replies: { 201: functionSchema },
  errors: ['INVALID_WASM', 'NAME_TAKEN'],
});

export const register = route({
  id: 'registerFunction',
  tag,
  summary: 'Create or update a function; parts left out keep their values',
  method: 'PUT',
  path,
  access: 'functions.write',
  params: z.object({ name: nameSchema }),
  query: verifyQuery.safeExtend({
    replace: flagParameter.describe(
      'What is left out goes back to its default, except the binary and the status. A secret given as "***" is kept.',
    ),
    dry_run: flagParameter.describe('Check the request and answer with a DeployPlan, but add no version.'),
  }),
  headers: PROGRESS_HEADER,
  ifMatch: 'optional',
  multipart: uploadParts.extend({ rollout: rolloutPart }).partial(),
  formLimits: uploadLimits,
  replies: {
    200: { json: functionSchema, mediaTypes: ['application/x-ndjson'] },
    201: functionSchema,
  },
  dryRun: planSchema,
  errors: ['INVALID_WASM', 'REPLAY_REGRESSION', 'NO_RECORDINGS', 'ROLLOUT_IN_PROGRESS'],
});

export const promote = route({
  id: 'promoteFunction',
  tag,
  summary: 'Deploy the binary that a function of this name has in another environment',
  notes:
    'It also needs `read` in `from`. A function that is new here takes the trigger and config too, but no value of a secret.',
  method: 'POST',
  path: `${path}/promote`,
  access: 'functions.write',
  params: z.object({ name: nameSchema }),
  query: verifyQuery,
  headers: PROGRESS_HEADER,
  ifMatch: 'optional',
  json: z.strictObject({
    from: z.string().describe("An environment's id."),
    version: z.int().min(1).describe('The version in `from`. The default is its latest.').optional(),
    description: note.optional(),
    trigger: triggerSchema.optional(),
    config: configPatchSchema.optional(),
    rollout: rolloutRequestSchema.optional(),
    change_reason: note.optional(),
  }),
  numbersAsText: { config: VARIABLE_VALUES },
  replies: { 200: { json: functionSchema, mediaTypes: ['application/x-ndjson'] }, 201: functionSchema },
  errors: [
    'ENVIRONMENT_NOT_FOUND',
    'FUNCTION_NOT_FOUND',
    'VERSION_NOT_FOUND',
    'MISSING_SECRETS',
    'INVALID_WASM',
    'REPLAY_REGRESSION',
    'NO_RECORDINGS',
    'ROLLOUT_IN_PROGRESS',
  ],
});

export const update = route({
  id: 'updateFunction',
  tag,
  summary: "Change a function's description, trigger, config or status",
  method: 'PATCH',
  path,
  access: 'functions.write',
  params: nameParams,
  ifMatch: 'optional',
  json: z
    .strictObject({
      description: note,
      trigger: triggerSchema,
      config: configPatchSchema,
      enabled: z.boolean(),
      status: z.enum(STATUSES),
      rollout: rolloutRequestSchema,
      change_reason: note,
    })
    .partial(),
  numbersAsText: { config: VARIABLE_VALUES },
  replies: { 200: functionSchema },
  errors: ['FUNCTION_NOT_FOUND', 'INVALID_WASM', 'ROLLOUT_IN_PROGRESS'],
});

export const remove = route({
  id: 'deleteFunction',
  tag,
  summary: 'Delete a function, keeping its history',
  method: 'DELETE',
  path,
  access: 'version.delete',
  params: nameParams,
  query: z.strictObject({ change_reason: note.optional() }),
  ifMatch: 'optional',
  replies: { 204: null },
  errors: ['FUNCTION_NOT_FOUND'],
});

export const list = route({
  id: 'listFunctions',
  tag,
  summary: 'List functions by name, now or at a past time',
  method: 'GET',
  path: '/functions/v1',
  access: 'read',
  query: z.strictObject({
    status: z
      .enum([...STATUSES, 'all'])
      .describe('The default is active and paused.')
      .optional(),
    trigger: z.preprocess((kind) => String(kind).toLowerCase(), z.enum(TRIGGER_KINDS)).optional(),
    as_of: timeParameter.optional(),
    ...pageParameters,
  }),
  makes: 'a page of functions',
  replies: { 200: pageSchema('functions', functionSchema) },
});

export const get = route({
  id: 'getFunction',
  tag,
  summary: 'Read a function',
  method: 'GET',
  path,
  access: 'read',
  params: nameParams,
  query: z.strictObject(revealParameter),
  replies: { 200: functionSchema },
  errors: ['FUNCTION_NOT_FOUND'],
});
