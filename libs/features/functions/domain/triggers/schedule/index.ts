import { z } from 'zod';
import { cronProblem, isTimeZone } from '#base/cron';
import { describeTrigger } from '../description';

const settings = z.strictObject({
  cron: z
    .string()
    .max(255, { abort: true })
    .superRefine((cron, context) => {
      const problem = cronProblem(cron);
      if (problem) context.addIssue(problem);
    }),
  timezone: z
    .string()
    .max(64, { abort: true })
    .refine(isTimeZone, {
      error: ({ input }) => `${JSON.stringify(input)} is not a time zone such as Europe/Paris`,
    })
    .default('UTC'),
  missed: z.enum(['latest', 'all', 'skip']).default('latest'),
});

export type ScheduleTrigger = z.output<typeof settings>;

export const schedule = describeTrigger({ key: 'Schedule', settings });
