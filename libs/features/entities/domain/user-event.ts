import { AnnalError } from '#base/errors';
import type { ExactJson } from '#base/json';
import type { Cause } from '#platform/access/domain';
import {
  environmentOf,
  keyOfStream,
  prefixIn,
  type StoredEvent,
  STREAM_ROOT,
} from '#storage/event-log/domain';
import type { KeyedRequest } from './idempotency';

// A user's text never begins a stream's name or an event's type, so nothing of theirs can pass for the system's.
export const USER_STREAM_PREFIX = `${STREAM_ROOT}user:`;
export const USER_TYPE_PREFIX = 'user.';

/** What is stored for each of a user's events. */
export interface UserEventData extends Partial<Cause> {
  data: ExactJson;
  actor_id: string;
  recorded_at: string;
  /** On the last event of an append that had a key. */
  idempotency?: KeyedRequest;
}

export interface UserEvent extends Omit<UserEventData, 'idempotency' | 'chain_runs'> {
  id: string;
  environment_id: string;
  stream: string;
  version: number;
  name: string;
}

export function storedStreamOf(environment: string, stream: string): string {
  if (stream.startsWith(STREAM_ROOT) || stream.startsWith('$')) {
    throw new AnnalError(
      'RESERVED_STREAM',
      `Streams that begin with ${STREAM_ROOT} or $ belong to the system. Choose another name.`,
    );
  }
  return prefixIn(environment, USER_STREAM_PREFIX) + stream;
}

export function userEventOf({ id, stream, version, type, data: stored }: StoredEvent): UserEvent {
  const { data, actor_id, caused_by, recorded_at } = stored as UserEventData;
  return {
    id,
    environment_id: environmentOf(stream),
    stream: keyOfStream(stream, USER_STREAM_PREFIX),
    version,
    name: type.slice(USER_TYPE_PREFIX.length),
    data,
    actor_id,
    ...(caused_by && { caused_by }),
    recorded_at,
  };
}
