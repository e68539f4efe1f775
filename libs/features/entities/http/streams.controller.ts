import { Controller } from '@nestjs/common';
import { CommandBus, QueryBus } from '@nestjs/cqrs';
import { z } from 'zod';
import { invalid } from '#base/errors';
import {
  anyJson,
  Input,
  type InputOf,
  label,
  type Reply,
  route,
  Serve,
  timestamp,
  versioned,
} from '#platform/http';
import { historyQuery } from '#platform/versioning';
import { AppendUserEvents, ReadUserStream } from '../user-streams';
import { JSON_LIMIT } from './limit';

const shared = { tag: 'Streams', path: '/streams/v1/{stream}', params: z.object({ stream: label }) } as const;

const append = route({
  ...shared,
  id: 'appendToStream',
  summary: 'Append your own events to a stream, all or none',
  method: 'POST',
  access: 'streams.write',
  ifMatch: 'optional',
  json: z.strictObject({
    expected_version: z.int().min(0).describe('0 means a new stream.').optional(),
    events: z.array(z.strictObject({ name: label, data: anyJson })).min(1),
  }),
  limit: JSON_LIMIT,
  replies: { 201: z.object({ version: z.int() }) },
  errors: ['RESERVED_STREAM'],
});

const entry = z.object({
  id: z.uuid(),
  stream: z.string(),
  version: z.int(),
  entity_version: z.int().describe("The version again, under the name that a function's history gives it."),
  name: z.string(),
  data: z.unknown(),
  actor_id: z.string(),
  recorded_at: timestamp,
});

const read = route({
  ...shared,
  id: 'readStream',
  summary: "A stream's events, newest first",
  method: 'GET',
  access: 'read',
  query: historyQuery,
  replies: { 200: z.object({ entries: z.array(entry), has_more: z.boolean() }) },
  errors: ['RESERVED_STREAM'],
});

@Controller()
export class StreamsController {
  constructor(
    private readonly commands: CommandBus,
    private readonly queries: QueryBus,
  ) {}

  @Serve(append)
  async append(@Input() { params, body, caller, expectedVersion }: InputOf<typeof append>): Promise<Reply> {
    const expected = body.expected_version ?? expectedVersion;
    if (expected !== (expectedVersion ?? expected))
      throw invalid('expected_version', 'differs from If-Match; send only one of them');
    const author = { actor: caller.id, expectedVersion: expected };
    const version = await this.commands.execute(new AppendUserEvents(params.stream, body.events, author));
    return versioned({ version }, version);
  }

  @Serve(read)
  async read(@Input() { params, query }: InputOf<typeof read>): Promise<object> {
    const { entries, has_more } = await this.queries.execute(new ReadUserStream(params.stream, query));
    const page = { entries: entries.map((event) => ({ ...event, entity_version: event.version })), has_more };
    // Only the first page shows where the stream stands.
    return query.from_version === undefined ? versioned(page, entries[0]?.version ?? 0) : page;
  }
}
