import { AnnalError } from '#base/errors';
import { stringifyExact } from '#base/json';
import { MAX_APPEND_BYTES, type NewEvent } from './event-log';

/** Turns each event's data into JSON text, and holds every adapter to the same size limit. */
export function serialise(events: NewEvent[]): NewEvent<string>[] {
  const serialised = events.map(({ id, type, data }) => ({ id, type, data: stringifyExact(data) }));
  const size = serialised.reduce((sum, { type, data }) => sum + Buffer.byteLength(data) + 2 * type.length, 0);
  if (size > MAX_APPEND_BYTES) {
    throw new AnnalError('PAYLOAD_TOO_LARGE', `The change takes ${size} bytes as events; the limit is 1 MiB`);
  }
  return serialised;
}
