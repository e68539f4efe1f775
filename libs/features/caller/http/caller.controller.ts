import { Controller } from '@nestjs/common';
import { z } from 'zod';
import { RIGHTS } from '#platform/access';
import { Input, type InputOf, route, Serve, timestamp } from '#platform/http';

const whoami = route({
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

const LATEST_TIME = Date.parse('9999-12-31T23:59:59Z');

@Controller()
export class CallerController {
  @Serve(whoami)
  whoami(@Input() { caller }: InputOf<typeof whoami>): object {
    const expires_at = new Date(Math.min(caller.expiresAt, LATEST_TIME)).toISOString();
    return { subject: caller.id, role: caller.role, rights: [...caller.rights], expires_at };
  }
}
