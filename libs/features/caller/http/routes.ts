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
      expires_at: timestamp,
    }),
  },
});
