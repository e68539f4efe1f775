import {
  Command,
  CommandHandler,
  type ICommandHandler,
  type IQueryHandler,
  Query,
  QueryHandler,
} from '@nestjs/cqrs';
import { takeTurn } from '#base/async';
import type { ExactJson } from '#base/json';
import {
  type Author,
  checkExpectedVersion,
  type HistoryPage,
  type HistoryRange,
  readHistory,
} from '#platform/versioning';
import { EventLog, lastEvent, newEvent, StreamWriters } from '#storage/event-log';
import { AppendSearch } from './append-search';
import { checkSize } from './domain/entity';
import { keyedRequestOf } from './domain/idempotency';
import {
  storedStreamOf,
  USER_TYPE_PREFIX,
  type UserEvent,
  type UserEventData,
  userEventOf,
} from './domain/user-event';

/** Gives the stream's new version. */
export class AppendUserEvents extends Command<number> {
  constructor(
    readonly environment: string,
    readonly stream: string,
    readonly events: { name: string; data: ExactJson }[],
    readonly author: Author,
    readonly idempotencyKey?: string,
  ) {
    super();
  }
}

@CommandHandler(AppendUserEvents)
class AppendUserEventsHandler implements ICommandHandler<AppendUserEvents> {
  private readonly writers: StreamWriters;

  constructor(private readonly log: EventLog) {
    this.writers = new StreamWriters(log);
  }

  async execute({ environment, stream, events, author, idempotencyKey }: AppendUserEvents): Promise<number> {
    const stored = storedStreamOf(environment, stream);
    await takeTurn();
    checkSize('One append of events', events);
    const request =
      idempotencyKey === undefined
        ? undefined
        : keyedRequestOf(idempotencyKey, ['append', stream, author.actor], [events, author.expectedVersion]);
    const search = request && new AppendSearch(this.log, stored, request);
    return this.writers.inTurn(stored, async () => {
      const found = await search?.find();
      if (found?.isRepeat) return found.version;
      const current = (found ?? (await lastEvent(this.log, stored)))?.version ?? 0;
      checkExpectedVersion({ noun: 'stream' }, author.expectedVersion, current);
      await search?.note(current);
      await takeTurn();
      const provenance = { actor_id: author.actor, ...author.cause, recorded_at: new Date().toISOString() };
      const toStore = events.map(({ name, data }, index) =>
        newEvent<UserEventData>(USER_TYPE_PREFIX + name, {
          data,
          ...provenance,
          idempotency: index === events.length - 1 ? request : undefined,
        }),
      );
      return (await this.log.append(stored, current, toStore)).version;
    });
  }
}

export class ReadUserStream extends Query<HistoryPage<UserEvent>> {
  constructor(
    readonly environment: string,
    readonly stream: string,
    readonly range: HistoryRange,
  ) {
    super();
  }
}

@QueryHandler(ReadUserStream)
class ReadUserStreamHandler implements IQueryHandler<ReadUserStream> {
  constructor(private readonly log: EventLog) {}

  execute({ environment, stream, range }: ReadUserStream): Promise<HistoryPage<UserEvent>> {
    return readHistory(this.log, storedStreamOf(environment, stream), range, { entryOf: userEventOf });
  }
}

export const USER_STREAM_HANDLERS = [AppendUserEventsHandler, ReadUserStreamHandler];
