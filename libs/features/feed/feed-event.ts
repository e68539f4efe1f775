import { z } from 'zod';
import { environmentPath } from '#base/environments';
import {
  ENTITY_KIND,
  type EntityVersion,
  entityVersionView,
  USER_STREAM_PREFIX,
  USER_TYPE_PREFIX,
  userEventOf,
} from '#features/entities';
import {
  CANDIDATE_REPLAYED,
  CANDIDATE_STREAM_PREFIX,
  type CandidateReplayed,
  entryView,
  FUNCTION_KIND,
  functionVersionOf,
} from '#features/functions';
import { causedBySchema, timestamp } from '#platform/http';
import { versionOf } from '#platform/versioning';
import { environmentOf, isUnder, prefixIn, type StoredEvent } from '#storage/event-log';

export const feedEventSchema = z
  .object({
    specversion: z.literal('1.0'),
    id: z.string(),
    type: z.string(),
    source: z.string(),
    subject: z.string().describe("The function's name, the entity's id or the user's stream."),
    time: timestamp,
    datacontenttype: z.literal('application/json'),
    position: z.string(),
    environmentid: z
      .string()
      .describe("The environment's id. CloudEvents allows no underscore in this name."),
    actor: z.string(),
    caused_by: causedBySchema.optional(),
    data: z.unknown(),
  })
  .meta({ id: 'Event' });

/** A CloudEvent, with the extensions `position`, `environmentid`, `actor` and, if a function wrote it, `caused_by`. */
export type FeedEvent = z.output<typeof feedEventSchema>;

interface EventCategory {
  streamPrefix: string;
  typePrefix: string;
  source: string;
  describe(event: StoredEvent): Pick<FeedEvent, 'subject' | 'time' | 'actor' | 'caused_by' | 'data'>;
}

const CATEGORIES: EventCategory[] = [
  {
    streamPrefix: FUNCTION_KIND.streamPrefix,
    typePrefix: FUNCTION_KIND.eventPrefix,
    source: '/functions/v1',
    describe(event) {
      const { snapshot, event: type, recorded_at, ...entry } = entryView(functionVersionOf(event));
      const data = { ...entry, function: snapshot };
      return { subject: snapshot.name, time: recorded_at, actor: entry.actor_id, data };
    },
  },
  {
    streamPrefix: CANDIDATE_STREAM_PREFIX,
    typePrefix: CANDIDATE_REPLAYED,
    source: '/functions/v1',
    describe(event) {
      const data = { ...(event.data as CandidateReplayed), environment_id: environmentOf(event.stream) };
      return { subject: data.function_name, time: data.recorded_at, actor: data.actor_id, data };
    },
  },
  {
    streamPrefix: ENTITY_KIND.streamPrefix,
    typePrefix: ENTITY_KIND.eventPrefix,
    source: '/api/entities',
    describe(event) {
      const entry: EntityVersion = versionOf(ENTITY_KIND, event);
      const data = entityVersionView(entry);
      return {
        subject: data.entity_id,
        time: entry.recorded_at,
        actor: entry.actor_id,
        caused_by: entry.caused_by,
        data,
      };
    },
  },
  {
    streamPrefix: USER_STREAM_PREFIX,
    typePrefix: USER_TYPE_PREFIX,
    source: '/streams/v1',
    describe(event) {
      const { stream, recorded_at, actor_id, caused_by, data } = userEventOf(event);
      return { subject: stream, time: recorded_at, actor: actor_id, caused_by, data };
    },
  },
];

/** The kinds of stream that hold events of these types: by default, all that the feed shows. */
export function feedKinds(types?: readonly string[]): string[] {
  return CATEGORIES.filter(
    ({ typePrefix }) => types?.some((type) => type.startsWith(typePrefix)) ?? true,
  ).map(({ streamPrefix }) => streamPrefix);
}

/** The same streams in one environment. */
export function feedPrefixes(environment: string, types?: readonly string[]): string[] {
  return feedKinds(types).map((prefix) => prefixIn(environment, prefix));
}

/** What subscribers and Event triggers see of an event of one of the feed's streams. */
export function feedEventOf(event: StoredEvent): FeedEvent {
  const category = CATEGORIES.find(({ streamPrefix }) => isUnder(event.stream, streamPrefix));
  if (!category) throw new Error(`The stream ${event.stream} is not part of the feed`);
  const { id, type, position } = event;
  const environment = environmentOf(event.stream);
  const { data, ...attributes } = category.describe(event);
  return {
    specversion: '1.0',
    id,
    type,
    source: environmentPath(environment) + category.source,
    ...attributes,
    datacontenttype: 'application/json',
    position,
    environmentid: environment,
    data,
  };
}

export function isOfTypes(event: StoredEvent, types: readonly string[] | undefined): boolean {
  return types?.includes(event.type) ?? true;
}
