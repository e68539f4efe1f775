import { setImmediate as nextTurn } from 'node:timers/promises';
import { type IQueryHandler, Query, QueryHandler } from '@nestjs/cqrs';
import { invalid } from '#base/errors';
import { MIB } from '#platform/http';
import { EventLog, type Position, UnknownPositionError } from '#storage/event-log';
import { type FeedEvent, feedEventOf, feedPrefixes, isOfTypes } from './feed-event';

const EVENTS_PER_READ = 50;
const PAGE_BYTES = 8 * MIB;
/** A search for a rare type ends here, and the client carries on from `next_position`. */
const SEARCH_MS = 2000;

export interface FeedPage {
  events: FeedEvent[];
  next_position: Position;
  has_more: boolean;
}

/** Turns the log's refusal of a position into a 400 that blames `field`. */
export function refuseUnknownPosition(field: string): (error: unknown) => never {
  return (error) => {
    if (!(error instanceof UnknownPositionError)) throw error;
    throw invalid(field, 'is not a position in this log. Use the position of an event, or a next_position.');
  };
}

export class ReadFeed extends Query<FeedPage> {
  constructor(
    readonly after: Position,
    readonly types: string[] | undefined,
    readonly limit: number,
  ) {
    super();
  }
}

@QueryHandler(ReadFeed)
export class ReadFeedHandler implements IQueryHandler<ReadFeed> {
  constructor(private readonly log: EventLog) {}

  async execute({ after, types, limit }: ReadFeed): Promise<FeedPage> {
    const prefixes = feedPrefixes(types);
    const deadline = performance.now() + SEARCH_MS;
    const events: FeedEvent[] = [];
    let bytes = 0;
    for (let position = after; ; await nextTurn()) {
      const batch = await this.log
        .readAll({ after: position, prefixes }, EVENTS_PER_READ)
        .catch(refuseUnknownPosition('after'));
      for (const event of batch.events) {
        if (!isOfTypes(event, types)) continue;
        if (events.length === limit || bytes > PAGE_BYTES)
          return { events, next_position: position, has_more: true };
        events.push(feedEventOf(event));
        bytes += JSON.stringify(event.data).length;
        position = event.position;
      }
      position = batch.position;
      const has_more = batch.events.length === EVENTS_PER_READ;
      if (!has_more || performance.now() > deadline) return { events, next_position: position, has_more };
    }
  }
}
