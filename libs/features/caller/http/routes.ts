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
  scope: 'caller',
  replies: {
    200: z.object({
      subject: z.string(),
      role: z.string().nullable(),
      rights: z.array(z.enum(RIGHTS)),
      environments: z
        .array(z.string())
        .optional()
        .describe('The only ones that it may use. Absent means all.'),
      functions: z
        .array(z.string())
        .optional()
        .describe('The only ones that it may invoke. Absent means all.'),
      key_id: z.uuid().optional().describe('Present for an API key.'),
      expires_at: timestamp,
    }),
  },
});
