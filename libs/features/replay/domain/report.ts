import { z } from 'zod';
import type { JsonText } from '#base/json';
import { differenceSchema } from '#platform/versioning/domain';

const excerpt = { is_base64: z.literal(true).optional(), truncated: z.literal(true).optional() };

const sideSchema = z.object({
  status: z.enum(['success', 'error', 'timeout']),
  status_code: z.int().optional(),
  headers: z.array(z.tuple([z.string(), z.string()])).optional(),
  output: z.string().nullable(),
  ...excerpt,
  error_code: z.string().optional(),
  error_message: z.string().optional(),
});

const changesTruncated = z.literal(true).optional().describe('Only the first changes fit.');

const bodySchema = z.object({
  body: z.string(),
  size: z.int().describe('Of the whole body, in bytes.'),
  offset: z.int().optional().describe('How many bytes of the masked body come before those shown.'),
  ...excerpt,
});

const requestSchema = z.object({
  method: z.string(),
  url: z.string(),
  recorded_body: bodySchema.optional(),
  replayed_body: bodySchema.optional(),
  changes: z.array(differenceSchema).optional().describe('When both bodies are JSON, or both are forms.'),
  changes_truncated: changesTruncated,
  note: z.string().optional().describe('Why the difference between the bodies cannot be shown.'),
});

const resultSchema = z.object({
  invocation_id: z.uuid(),
  function_version: z.int().describe('The version that was recorded.'),
  outcome: z.enum(['same', 'changed', 'failed']),
  fixed: z.literal(true).optional().describe('It was an error and now succeeds.'),
  recorded: sideSchema,
  replayed: sideSchema,
  input: z
    .object({ body: z.string(), ...excerpt })
    .optional()
    .describe('Unless the outcome is same.'),
  changes: z.array(differenceSchema).optional().describe('When both outputs are JSON.'),
  changes_truncated: changesTruncated,
  abridged: z
    .literal(true)
    .optional()
    .describe('The report had no room for details. Replay this invocation alone to see them.'),
  divergences: z.array(
    z.object({ kind: z.enum(['unrecorded_request', 'request_body_changed']), ...requestSchema.shape }),
  ),
  missing_requests: z.array(requestSchema).optional().describe('Recorded requests that were not made.'),
});

export const reportSchema = z
  .object({
    replayed: z.int(),
    same: z.int(),
    changed: z.int(),
    failed: z.int(),
    fixed: z.int().describe('How many of the changed were errors and now succeed.'),
    effects_changed: z
      .int()
      .describe('How many calls made other requests than the recorded ones, whatever their outcome.'),
    effects_ignored: z.int().describe('How many of those count as same, since effects was not set.'),
    results: z.array(resultSchema),
    skipped: z.array(z.object({ invocation_id: z.string(), reason: z.string() })),
    omitted: z.int().optional().describe('How many recordings neither list had room for.'),
  })
  .meta({ id: 'ReplayReport' });

export type ReplayResult = z.output<typeof resultSchema>;
export type ShownBody = z.output<typeof bodySchema>;
export type RequestBodies = Omit<z.output<typeof requestSchema>, 'method' | 'url'>;

/** Its results are text, so that the numbers in their diffs keep their digits. */
export type Report = Omit<z.output<typeof reportSchema>, 'results'> & { results: JsonText<ReplayResult[]> };
