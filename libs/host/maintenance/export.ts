import { randomUUID } from 'node:crypto';
import type { Writable } from 'node:stream';
import { LRUCache } from 'lru-cache';
import { SetupError } from '#base/errors';
import { IMPORT_STREAM, LATER_TABLES, PRIMARY_TABLES } from '#host/service';
import { ENVIRONMENTS_STREAM } from '#platform/environments';
import { INSTALLATION_STREAM, type Stores } from '#platform/installation';
import { KEYS_STREAM } from '#platform/secrets';
import type { Settings } from '#platform/settings';
import { type EventLog, isDeliveryStream, lastEvent, type StoredEvent } from '#storage/event-log';
import type { Table } from '#storage/row-store';
import { type ArchiveEntry, jsonEntry, writeArchive } from './archive/archive-writer';
import * as format from './archive/format';
import type { Progress } from './progress';
import { checkedKeys, eventsUpTo, withInstallation } from './stores';

/** These describe the stores themselves, and the importing ones have their own. */
const LOCAL_STREAMS = [INSTALLATION_STREAM, IMPORT_STREAM];

function numbered(folder: string, first: number): string {
  return `${folder}${String(first).padStart(10, '0')}.jsonl`;
}

/** Drops the events of discarded deliveries, which a log may still show, and numbers the others from 1. */
function deliveryRenumberer(log: EventLog): (event: StoredEvent) => Promise<StoredEvent[]> {
  const firstVersions = new LRUCache<string, number>({
    max: 100_000,
    fetchMethod: async (stream) =>
      (await log.read(stream, { direction: 'forwards', limit: 1 }))[0]?.version ?? Infinity,
  });
  return async (event) => {
    if (!isDeliveryStream(event.stream)) return [event];
    const first = await firstVersions.forceFetch(event.stream);
    return event.version < first ? [] : [{ ...event, version: event.version - first + 1 }];
  };
}

/**
 * Rows, then events, then blobs: the reverse of the order in which a running service writes things that refer
 * to each other, so whatever the archive refers to is in it, and no cursor is ahead of its log.
 */
async function* dataEntries(
  { log, records, blobs }: Stores,
  version: number,
  contents: format.Contents,
  progress: Progress,
): AsyncGenerator<ArchiveEntry> {
  // A first row of a later table that is written from here on must not get into an archive of the first version.
  const tables = PRIMARY_TABLES.filter(
    (table) => version >= format.ARCHIVE_VERSIONS.withLaterTables || !LATER_TABLES.includes(table),
  );
  for (const table of tables.toReversed()) {
    for await (const rows of records.scan(table as Table<unknown>)) {
      yield jsonEntry(numbered(`${format.ROWS}${table.name}/`, contents.rows), rows);
      contents.rows += rows.length;
      progress('records', contents.rows);
    }
  }
  const renumber = deliveryRenumberer(log);
  for await (const batch of eventsUpTo(log, await log.head())) {
    const events = (
      await Promise.all(batch.filter(({ stream }) => !LOCAL_STREAMS.includes(stream)).map(renumber))
    ).flat();
    if (events.length === 0) continue;
    if (
      version < format.ARCHIVE_VERSIONS.withEnvironments &&
      events.some(({ stream }) => stream === ENVIRONMENTS_STREAM)
    )
      throw new SetupError('The first environment was created during this export. Run it again.');
    for (const { stream, data } of events)
      if (stream === KEYS_STREAM) contents.key_ids.push((data as { key_id: string }).key_id);
    yield jsonEntry(numbered(format.EVENTS, contents.events), events);
    contents.events += events.length;
    progress('events', contents.events);
  }
  for await (const key of blobs.keys()) {
    const bytes = await blobs.get(key);
    // A payload or a recording may have expired since it was listed.
    if (!bytes) continue;
    yield { name: format.BLOBS + key, bytes };
    contents.blobs++;
    progress('blobs', contents.blobs);
  }
}

async function versionFor({ log, records }: Stores): Promise<number> {
  if (await lastEvent(log, ENVIRONMENTS_STREAM)) return format.ARCHIVE_VERSIONS.withEnvironments;
  const counts = await Promise.all(LATER_TABLES.map((table) => records.count(table, {}, 1)));
  return format.ARCHIVE_VERSIONS[counts.some((count) => count > 0) ? 'withLaterTables' : 'first'];
}

/** Writes the whole installation to one file or stream. It is safe while the service runs. */
export function exportArchive(
  settings: Settings,
  destination: string | Writable,
  options: { includeKey?: boolean },
  progress: Progress,
): Promise<format.Contents> {
  return withInstallation(settings, async (stores) => {
    const contents: format.Contents = { events: 0, rows: 0, blobs: 0, key_ids: [] };
    const manifest: format.Manifest = {
      format: format.ARCHIVE_FORMAT,
      format_version: await versionFor(stores),
      id: randomUUID(),
      created_at: new Date().toISOString(),
    };
    const keys = options.includeKey && (await checkedKeys(settings, stores));
    async function* entries(): AsyncGenerator<ArchiveEntry> {
      yield jsonEntry(format.MANIFEST, [manifest]);
      if (keys) yield jsonEntry(format.KEYS, [keys]);
      yield* dataEntries(stores, manifest.format_version, contents, progress);
      yield jsonEntry(format.CONTENTS, [contents]);
    }
    await writeArchive(destination, entries());
    return contents;
  });
}
