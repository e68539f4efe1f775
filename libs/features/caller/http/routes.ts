import { z } from 'zod';
import { RIGHTS } from '#platform/access';
import { route, timestamp } from '#platform/http';

export const whoami = route({
  id: 'getCaller',
  tag: 'Operations',
  summary: 'Whom the token speaks for, and its rights',
  method: 'GET',
  path: '/whoami/v1',
  access: 'token',
  replies: {
    200: z.object({
      subject: z.string(),
      role: z.string().nullable(),
      rights: z.array(z.enum(RIGHTS)),
      environments: z
        .array(z.string())
        .optional()
        .describe('The only ones that it may use. Absent means all.'),
      expires_at: timestamp,
    }),
  },
});
