import type { EventBatch, StoredEvent } from './event-log';

/** A batch ends with the event that passes either of these, so that handling it holds the thread only briefly. */
export const BATCH_EVENTS = 500;
export const BATCH_BYTES = 256 * 1024;

/** An event may be in memory as text, as values and as a feed's message. */
const COPIES = 3;
const EVENT_OVERHEAD = 600;

export function bytesOf(events: readonly StoredEvent[]): number {
  return events.reduce((sum, { bytes }) => sum + bytes, 0);
}

/** An estimate of the memory that `count` events with `bytes` of JSON take while they are being handled. */
export function memoryFor(count: number, bytes: number): number {
  return count * EVENT_OVERHEAD + bytes * COPIES;
}

/** Cuts a batch of any size into batches within the bounds. */
export function split({ events, position }: EventBatch): EventBatch[] {
  const batches: EventBatch[] = [];
  let start = 0;
  let bytes = 0;
  for (const [index, event] of events.slice(0, -1).entries()) {
    bytes += event.bytes;
    if (bytes <= BATCH_BYTES && index + 1 - start < BATCH_EVENTS) continue;
    batches.push({ events: events.slice(start, index + 1), position: event.position });
    start = index + 1;
    bytes = 0;
  }
  return [...batches, { events: events.slice(start), position }];
}
