import { Controller, Res } from '@nestjs/common';
import { QueryBus } from '@nestjs/cqrs';
import type { FastifyReply } from 'fastify';
import { Input, type InputOf, Serve } from '#platform/http';
import { type Position, SharedLog, START } from '#storage/event-log';
import { LiveFeed } from '../live-feed';
import { type FeedPage, ReadFeed, refuseUnknownPosition } from '../read-feed';
import * as routes from './routes';

@Controller()
export class FeedController {
  constructor(
    private readonly queries: QueryBus,
    private readonly log: SharedLog,
    private readonly live: LiveFeed,
  ) {}

  @Serve(routes.read)
  async read(
    @Input() { environment, query: { after, types, limit }, request, caller }: InputOf<typeof routes.read>,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<FeedPage | void> {
    const { accept, 'last-event-id': lastId } = request.headers;
    if (request.method === 'HEAD' || !accept?.toLowerCase().includes(routes.EVENT_STREAM))
      return this.queries.execute(new ReadFeed(environment, after ?? START, types, limit));

    const start = await (lastId
      ? this.startAt(String(lastId), 'Last-Event-ID')
      : this.startAt(after, 'after'));
    reply.hijack();
    await this.live.serve(reply.raw, {
      environment,
      after: start,
      types,
      until: caller.expiresAt,
      revoked: caller.key?.revoked,
    });
  }

  /** Tried first, since a refusal cannot be sent once the feed has begun. */
  private async startAt(after: Position | undefined, field: string): Promise<Position> {
    if (after === undefined) return this.log.head();
    await this.log.readInTurn({ after }, 1).catch(refuseUnknownPosition(field));
    return after;
  }
}
