import { z } from 'zod';
import { flagParameter, type ProgressListener, wholeNumber } from '#platform/http';
import type { Verification } from '../commands/candidate-verifier';

export const EFFECTS_DESCRIPTION =
  'Count a call as changed if a request has another body, is new, or is no longer made.';

export const verifyQuery = z
  .strictObject({
    verify: z
      .union([wholeNumber(1), z.enum(['', 'true'])], 'must be a whole number from 1 up')
      .describe(
        'First replay this many of the latest recordings against the upload, and refuse it if one fails.',
      )
      .optional(),
    strict: flagParameter.describe('With verify: also refuse it if an outcome changes.'),
    effects: flagParameter.describe(`With verify. ${EFFECTS_DESCRIPTION}`),
    allow_fixed: flagParameter.describe(
      'With verify and strict: accept calls that were errors and now succeed.',
    ),
  })
  .superRefine((query, context) => {
    for (const flag of ['strict', 'effects', 'allow_fixed'] as const)
      if (query[flag] && query.verify === undefined)
        context.addIssue({ code: 'custom', path: [flag], message: 'needs verify' });
  });

/** Undefined unless the query asks for one. */
export function verificationOf(
  { verify, strict = false, effects = false, allow_fixed: allowFixed = false }: z.output<typeof verifyQuery>,
  listener: ProgressListener,
): Verification | undefined {
  if (verify === undefined) return undefined;
  return { last: Number(verify) || undefined, strict, effects, allowFixed, listener };
}
