import { Controller } from '@nestjs/common';
import { CommandBus, QueryBus } from '@nestjs/cqrs';
import { invalid } from '#base/errors';
import { Input, type InputOf, type ResultOf, Serve, versioned } from '#platform/http';
import { AppendUserEvents, ReadUserStream } from '../user-streams';
import { idempotencyKeyOf } from './idempotency-key';
import * as routes from './routes';

@Controller()
export class StreamsController {
  constructor(
    private readonly commands: CommandBus,
    private readonly queries: QueryBus,
  ) {}

  @Serve(routes.appendToStream)
  async append(
    @Input()
    { environment, params, body, caller, expectedVersion, request }: InputOf<typeof routes.appendToStream>,
  ): Promise<ResultOf<typeof routes.appendToStream>> {
    const expected = body.expected_version ?? expectedVersion;
    if (expected !== (expectedVersion ?? expected))
      throw invalid('expected_version', 'differs from If-Match; send only one of them');
    const author = { actor: caller.id, cause: caller.cause, expectedVersion: expected };
    const version = await this.commands.execute(
      new AppendUserEvents(environment, params.stream, body.events, author, idempotencyKeyOf(request)),
    );
    return versioned({ version }, version);
  }

  @Serve(routes.readStream)
  async read(
    @Input() { environment, params, query }: InputOf<typeof routes.readStream>,
  ): Promise<ResultOf<typeof routes.readStream>> {
    const { entries, has_more } = await this.queries.execute(
      new ReadUserStream(environment, params.stream, query),
    );
    const page = { entries: entries.map((event) => ({ ...event, entity_version: event.version })), has_more };
    // Only the first page shows where the stream stands.
    return query.from_version === undefined ? versioned(page, entries[0]?.version ?? 0) : page;
  }
}
