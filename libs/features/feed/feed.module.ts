import { Controller, Module, Res } from '@nestjs/common';
import { QueryBus } from '@nestjs/cqrs';
import type { FastifyReply } from 'fastify';
import { z } from 'zod';
import { isEventType, SYSTEM_EVENT_TYPES } from '#features/functions';
import { Input, type InputOf, limitParameter, route, Serve } from '#platform/http';
import { EventLog, type Position, START } from '#storage/event-log';
import { feedEventSchema } from './feed-event';
import { LiveFeed } from './live-feed';
import { type FeedPage, ReadFeed, ReadFeedHandler, refuseUnknownPosition } from './read-feed';

const EVENT_STREAM = 'text/event-stream';

const feed = route({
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

@Controller()
class FeedController {
  constructor(
    private readonly queries: QueryBus,
    private readonly log: EventLog,
    private readonly live: LiveFeed,
  ) {}

  @Serve(feed)
  async read(
    @Input() { query: { after, types, limit }, request, caller }: InputOf<typeof feed>,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<FeedPage | void> {
    const { accept, 'last-event-id': lastId } = request.headers;
    if (request.method === 'HEAD' || !accept?.toLowerCase().includes(EVENT_STREAM))
      return this.queries.execute(new ReadFeed(after ?? START, types, limit));

    const start = await (lastId
      ? this.startAt(String(lastId), 'Last-Event-ID')
      : this.startAt(after, 'after'));
    reply.hijack();
    await this.live.serve(reply.raw, { after: start, types, until: caller.expiresAt });
  }

  /** Tried first, since a refusal cannot be sent once the feed has begun. */
  private async startAt(after: Position | undefined, field: string): Promise<Position> {
    if (after === undefined) return this.log.head();
    await this.log.readAll({ after }, 1).catch(refuseUnknownPosition(field));
    return after;
  }
}

@Module({ controllers: [FeedController], providers: [ReadFeedHandler, LiveFeed] })
export class FeedApiModule {}
