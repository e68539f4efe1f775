import { z } from 'zod';
import { isEventType, SYSTEM_EVENT_TYPES } from '#features/functions';
import { limitParameter, route } from '#platform/http';
import { feedEventSchema } from '../feed-event';

export const EVENT_STREAM = 'text/event-stream';

export const read = route({
  id: 'readEvents',
  tag: 'Events',
  summary: 'Function, entity and user events, oldest first: a page, or a live feed',
  method: 'GET',
  path: '/events/v1',
  access: 'read',
  query: z.strictObject({
    types: z
      .string()
      .describe('Event types, separated by commas.')
      .transform((types) => (types ? types.split(',').map((type) => type.trimStart()) : undefined))
      .refine(
        (types) => types?.every(isEventType) ?? true,
        `must each be one of ${SYSTEM_EVENT_TYPES.join(', ')}, or "user." and a name`,
      )
      .optional(),
    after: z.string().describe('A position. Empty means the start of the log.').optional(),
    limit: limitParameter,
  }),
  headers: {
    Accept: `${EVENT_STREAM} asks for a live feed.`,
    'Last-Event-ID': 'Where a live feed resumes. It wins over `after`.',
  },
  replies: {
    200: {
      mediaTypes: [EVENT_STREAM],
      json: z.object({ events: z.array(feedEventSchema), next_position: z.string(), has_more: z.boolean() }),
    },
  },
});
