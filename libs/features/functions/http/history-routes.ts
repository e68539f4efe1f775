import { z } from 'zod';
import { flagParameter, note, route } from '#platform/http';
import { diffQuery, diffSchema, historyQuery, versionParameter } from '#platform/versioning';
import { entrySchema, functionSchema } from '../views';
import { nameParams, revealParameter } from './parts';

const shared = { tag: 'Function history', method: 'GET', access: 'read', params: nameParams } as const;

export const history = route({
  ...shared,
  id: 'getFunctionHistory',
  summary: "A function's versions, newest first, also after a delete",
  path: '/functions/v1/{name}/history',
  query: historyQuery.extend(revealParameter),
  makes: 'a page of history',
  replies: { 200: z.object({ entries: z.array(entrySchema), has_more: z.boolean() }) },
  errors: ['FUNCTION_NOT_FOUND'],
});

export const version = route({
  ...shared,
  id: 'getFunctionVersion',
  summary: 'One version of a function',
  path: '/functions/v1/{name}/history/{version}',
  params: nameParams.extend({ version: versionParameter }),
  query: z.strictObject(revealParameter),
  makes: 'a past version',
  replies: { 200: entrySchema },
  errors: ['FUNCTION_NOT_FOUND', 'VERSION_NOT_FOUND'],
});

export const binary = route({
  ...shared,
  id: 'getFunctionBinary',
  summary: 'The binary of any version',
  path: '/functions/v1/{name}/wasm',
  query: z.strictObject({ version: versionParameter.optional() }),
  makes: 'a binary',
  replies: { 200: { mediaTypes: ['application/wasm'] } },
  errors: ['FUNCTION_NOT_FOUND', 'VERSION_NOT_FOUND', 'MODULE_CORRUPT'],
});

export const source = route({
  ...shared,
  id: 'getFunctionSource',
  summary: "The files that any version's binary was built from",
  path: '/functions/v1/{name}/source',
  query: z.strictObject({
    version: versionParameter.optional(),
    allow_missing: flagParameter.describe('For a binary without source, give no files instead of 404.'),
  }),
  makes: "a function's source",
  replies: {
    200: {
      mediaTypes: ['application/json'],
      json: z.object({ files: z.record(z.string(), z.string()).describe("Each file's text, by path.") }),
    },
  },
  errors: ['FUNCTION_NOT_FOUND', 'VERSION_NOT_FOUND', 'NOT_FOUND', 'MODULE_CORRUPT'],
});

export const diff = route({
  ...shared,
  id: 'diffFunction',
  summary: 'What changed between two versions',
  path: '/functions/v1/{name}/diff',
  query: diffQuery.extend(revealParameter),
  makes: 'a diff',
  replies: { 200: diffSchema(entrySchema) },
  errors: ['FUNCTION_NOT_FOUND', 'VERSION_NOT_FOUND'],
});

export const rollback = route({
  ...shared,
  id: 'rollBackFunction',
  summary: 'Add a version that restores an earlier one',
  method: 'POST',
  path: '/functions/v1/{name}/rollback',
  access: 'version.rollback',
  ifMatch: 'optional',
  json: z.strictObject({
    target_version: z.int().min(1),
    change_reason: note.optional(),
    keep_secrets: z.boolean().describe("Keep today's value of each secret that still exists.").optional(),
    keep_status: z.boolean().optional(),
  }),
  replies: { 200: functionSchema },
  errors: ['FUNCTION_NOT_FOUND', 'VERSION_NOT_FOUND', 'INVALID_ROLLBACK_TARGET'],
});
