import { type IQueryHandler, Query, QueryHandler } from '@nestjs/cqrs';
import { invalid } from '#base/errors';
import { MemoryBudget } from '#base/memory';
import { MIB } from '#platform/http';
import { BATCH_EVENTS, memoryFor, type Position, SharedLog, UnknownPositionError } from '#storage/event-log';
import { type FeedEvent, feedEventOf, feedPrefixes, isOfTypes } from './feed-event';

/** A page ends before the event that would take it past this, unless that is its first. */
const PAGE_BYTES = MIB;
const MEMORY_WAIT_MS = 5000;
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
    readonly environment: string,
    readonly after: Position,
    readonly types: string[] | undefined,
    readonly limit: number,
  ) {
    super();
  }
}

@QueryHandler(ReadFeed)
export class ReadFeedHandler implements IQueryHandler<ReadFeed> {
  constructor(
    private readonly log: SharedLog,
    private readonly memory: MemoryBudget,
  ) {}

  async execute(query: ReadFeed): Promise<FeedPage> {
    const bytes = memoryFor(query.limit, PAGE_BYTES);
    const reservation = await this.memory.reserve('pages', bytes, 'a page of events', MEMORY_WAIT_MS);
    try {
      return await this.page(query);
    } finally {
      reservation.release();
    }
  }

  private async page({ environment, after, types, limit }: ReadFeed): Promise<FeedPage> {
    const prefixes = feedPrefixes(environment, types);
    // With no types to search for, one event past the page is enough to tell that there are more.
    const perRead = types ? BATCH_EVENTS : Math.min(limit + 1, BATCH_EVENTS);
    const deadline = performance.now() + SEARCH_MS;
    const events: FeedEvent[] = [];
    let bytes = 0;
    let position = after;
    for (;;) {
      const batch = await this.log
        .readInTurn({ after: position, prefixes }, perRead)
        .catch(refuseUnknownPosition('after'));
      for (const event of batch.events) {
        if (!isOfTypes(event, types)) continue;
        bytes += event.bytes;
        if (events.length === limit || (events.length > 0 && bytes > PAGE_BYTES))
          return { events, next_position: position, has_more: true };
        events.push(feedEventOf(event));
        position = event.position;
      }
      position = batch.position;
      const has_more = batch.isCut ?? batch.events.length === perRead;
      if (!has_more || performance.now() > deadline) return { events, next_position: position, has_more };
    }
  }
}
