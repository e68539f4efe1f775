import { z } from 'zod';
import { stoppingEarly } from '#base/validation';
import { anyJson, causedBySchema, label, route, timestamp } from '#platform/http';
import { historyQuery } from '#platform/versioning';
import { IDEMPOTENCY_HEADER } from './idempotency-key';
import { JSON_LIMIT } from './limit';

const shared = { tag: 'Streams', path: '/streams/v1/{stream}', params: z.object({ stream: label }) } as const;

export const appendToStream = route({
  ...shared,
  id: 'appendToStream',
  summary: 'Append your own events to a stream, all or none',
  method: 'POST',
  access: 'streams.write',
  ifMatch: 'optional',
  headers: IDEMPOTENCY_HEADER,
  json: z.strictObject({
    expected_version: z.int().min(0).describe('0 means a new stream.').optional(),
    events: stoppingEarly(z.array(z.strictObject({ name: label, data: anyJson })).min(1)),
  }),
  exact: { events: { '*': { data: true } } },
  limit: JSON_LIMIT,
  replies: { 201: z.object({ version: z.int() }) },
  errors: ['RESERVED_STREAM', 'IDEMPOTENCY_CONFLICT'],
});

const entry = z.object({
  id: z.uuid(),
  environment_id: z.string(),
  stream: z.string(),
  version: z.int(),
  entity_version: z.int().describe("The version again, under the name that a function's history gives it."),
  name: z.string(),
  data: z.unknown(),
  actor_id: z.string(),
  caused_by: causedBySchema.optional(),
  recorded_at: timestamp,
});

export const readStream = route({
  ...shared,
  id: 'readStream',
  summary: "A stream's events, newest first",
  method: 'GET',
  access: 'read',
  query: historyQuery,
  makes: 'a page of a stream',
  replies: { 200: z.object({ entries: z.array(entry), has_more: z.boolean() }) },
  errors: ['RESERVED_STREAM'],
});
