import { stringifyExact } from '#base/json';
import type { StoredEvent } from '#storage/event-log';
import { feedEventOf } from './feed-event';

/** The most that a subscriber who does not read can keep in memory. */
const CHUNK_BYTES = 64 * 1024;

/** Live feeds are given the same event objects, so they share one message, which goes when its event does. */
const messages = new WeakMap<StoredEvent, Buffer[]>();

/** Copies, since a view would keep the whole alive. */
function inChunks(whole: Buffer): Buffer[] {
  if (whole.length <= CHUNK_BYTES) return [whole];
  return Array.from({ length: Math.ceil(whole.length / CHUNK_BYTES) }, (_, index) =>
    Buffer.from(whole.subarray(index * CHUNK_BYTES, (index + 1) * CHUNK_BYTES)),
  );
}

/** The server-sent event, in chunks that are the same each time. JSON holds no line break, and a type must not. */
export function messageFor(event: StoredEvent): Buffer[] {
  const known = messages.get(event);
  if (known) return known;
  const type = event.type.replace(/[\r\n]/g, ' ');
  const data = stringifyExact(feedEventOf(event));
  const message = inChunks(Buffer.from(`id: ${event.position}\nevent: ${type}\ndata: ${data}\n\n`));
  messages.set(event, message);
  return message;
}
