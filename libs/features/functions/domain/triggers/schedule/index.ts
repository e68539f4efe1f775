import { z } from 'zod';
import { ambiguousZoneProblem, cronProblem, dialectProblem, zoneProblem } from '#base/cron';
import { describeTrigger } from '../description';

function checkedText(maxLength: number, problemOf: (text: string) => string | undefined): z.ZodString {
  return z
    .string()
    .max(maxLength, { abort: true })
    .superRefine((text, context) => {
      const problem = problemOf(text);
      if (problem) context.addIssue(problem);
    });
}

function unusableCron(cron: string): string | undefined {
  const problem = cronProblem(cron);
  return problem && (dialectProblem(cron) ?? problem);
}

const settings = z.strictObject({
  cron: checkedText(255, unusableCron),
  timezone: checkedText(64, zoneProblem).default('UTC'),
  missed: z.enum(['latest', 'all', 'skip']).default('latest'),
});

export type ScheduleTrigger = z.output<typeof settings>;

export const schedule = describeTrigger({
  key: 'Schedule',
  settings,
  newValueRules: { cron: dialectProblem, timezone: ambiguousZoneProblem },
});
