import { z } from 'zod';
import { timestamp } from '#platform/http';
import type { Rollout } from '../domain/rollout/rollout';

export const rolloutSchema = z
  .object({
    version: z.int().describe('The new version.'),
    baseline_version: z.int().describe('The version that gets the other calls.'),
    percent: z.int(),
    min_calls: z.int(),
    ends_at: timestamp.describe('When it finishes, if the new version has had min_calls by then.'),
  })
  .meta({ id: 'Rollout' });

const outcomesSchema = z.object({ calls: z.int(), failures: z.int() });

const sideSchema = outcomesSchema.extend({
  p50_ms: z.number().nullable().describe('Over the last hour.'),
  p95_ms: z.number().nullable(),
});

export const rolloutReportSchema = rolloutSchema
  .extend({
    started_at: timestamp,
    canary: sideSchema.describe(
      'The new version: first attempts only, and one call for each Annal-Affinity.',
    ),
    baseline: sideSchema,
    earlier: outcomesSchema.describe('The baseline before the deploy.'),
    is_judged: z.boolean().describe('False if no worker is looking at it.'),
    warnings: z.array(z.string()).describe('Why a bad version would not be rolled back.'),
  })
  .meta({ id: 'RolloutReport' });

export type RolloutReport = z.output<typeof rolloutReportSchema>;

export function rolloutView({
  version,
  baseline_version,
  percent,
  min_calls,
  ends_at,
}: Rollout): z.output<typeof rolloutSchema> {
  return { version, baseline_version, percent, min_calls, ends_at };
}
