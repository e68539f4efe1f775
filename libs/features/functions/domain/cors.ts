import { z } from 'zod';
import { stoppingEarly } from '#base/validation';

/** Any scheme, since apps and extensions have origins such as `capacitor://localhost`. */
const ORIGIN = /^[a-z][a-z\d+.-]*:\/\/(?:[\w.-]+|\[[\da-f:]+\])(?::\d{1,5})?$/;

/** Origins are compared as text, so one that a browser would spell otherwise could never match. */
function originProblem(text: string): string | undefined {
  if (text === '*') return undefined;
  if (text.includes('*')) return 'may hold no wildcard: list each origin, or give "*" alone';
  const url = URL.parse(text);
  const spelling = url && url.origin !== 'null' ? url.origin : text;
  if (!ORIGIN.test(spelling)) return 'must be an origin, such as https://app.example';
  return spelling === text ? undefined : `must be written as browsers send it: ${spelling}`;
}

const origin = z
  .string()
  .max(300, { abort: true })
  .superRefine((text, context) => {
    const problem = originProblem(text);
    if (problem) context.addIssue(problem);
  });

export const corsFields = {
  origins: stoppingEarly(
    z
      .array(origin)
      .min(1, 'must name an origin; to allow none, set config.cors to null')
      .max(100)
      .refine(
        (origins) => origins.length === 1 || !origins.includes('*'),
        'must hold "*" alone, or not at all',
      ),
  ),
};

export const corsSchema = z.strictObject(corsFields);

export type Cors = z.output<typeof corsSchema>;
