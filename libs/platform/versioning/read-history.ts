import { takeTurn } from '#base/async';
import { PAGE_BYTES, STEP_BYTES } from '#platform/http';
import type { EventLog, StoredEvent } from '#storage/event-log';

export interface HistoryRange {
  limit: number;
  /** Exclusive. */
  from_version?: number;
}

export interface HistoryPage<Entry> {
  entries: Entry[];
  has_more: boolean;
}

/** How a page shows each of its sources. */
export interface HistoryView<Source, Entry> {
  entryOf(this: void, source: Source): Entry | Promise<Entry>;
  /** What an entry counts for in its page. By default, the size of its event. */
  bytesOf?(this: void, entry: Entry, eventBytes: number): number;
}

/** A page of a stream, newest first. It is read in short steps, and ends early once it is full. */
export async function readHistory<Entry>(
  log: EventLog,
  stream: string,
  { limit, from_version }: HistoryRange,
  { entryOf, bytesOf = (_, eventBytes) => eventBytes }: HistoryView<StoredEvent, Entry>,
): Promise<HistoryPage<Entry>> {
  const entries: Entry[] = [];
  let bytes = 0;
  let from = from_version === undefined ? undefined : from_version - 1;
  while (from === undefined || from >= 1) {
    if (entries.length === limit || bytes >= PAGE_BYTES) return { entries, has_more: true };
    const step = { from, limit: limit - entries.length, maxBytes: STEP_BYTES };
    const events = await log.read(stream, { direction: 'backwards', ...step });
    await takeTurn();
    for (const event of events) {
      const entry = await entryOf(event);
      entries.push(entry);
      bytes += bytesOf(entry, event.bytes);
    }
    from = (events.at(-1)?.version ?? 1) - 1;
  }
  return { entries, has_more: false };
}
