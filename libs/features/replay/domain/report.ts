import { z } from 'zod';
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

const resultSchema = z.object({
  invocation_id: z.uuid(),
  function_version: z.int().describe('The version that was recorded.'),
  outcome: z.enum(['same', 'changed', 'failed']),
  recorded: sideSchema,
  replayed: sideSchema,
  input: z
    .object({ body: z.string(), ...excerpt })
    .optional()
    .describe('Unless the outcome is same.'),
  changes: z.array(differenceSchema).optional().describe('When both outputs are JSON.'),
  changes_truncated: z.literal(true).optional().describe('Only the first changes fit.'),
  abridged: z
    .literal(true)
    .optional()
    .describe('The report had no room for details. Replay this invocation alone to see them.'),
  divergences: z.array(
    z.object({
      kind: z.enum(['unrecorded_request', 'request_body_changed']),
      method: z.string(),
      url: z.string(),
    }),
  ),
});

export const reportSchema = z
  .object({
    replayed: z.int(),
    same: z.int(),
    changed: z.int(),
    failed: z.int(),
    results: z.array(resultSchema),
    skipped: z.array(z.object({ invocation_id: z.string(), reason: z.string() })),
    omitted: z.int().optional().describe('How many recordings neither list had room for.'),
  })
  .meta({ id: 'ReplayReport' });

export type Report = z.output<typeof reportSchema>;
export type ReplayResult = z.output<typeof resultSchema>;
