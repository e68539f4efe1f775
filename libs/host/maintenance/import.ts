import { KeyedQueue, sleep } from '#base/async';
import { SetupError } from '#base/errors';
import type { Delivery } from '#features/deliveries/domain';
import { FUNCTION_KIND, functionVersionOf } from '#features/functions';
import { recountStores } from '#features/kv';
import { IMPORT_POLL_MS, IMPORT_STREAM, lastImportEvent, PRIMARY_TABLES, PROJECTIONS } from '#host/service';
import { identityOfLog, INSTALLATION_STREAM, pair, type Stores } from '#platform/installation';
import type { Settings } from '#platform/settings';
import { type EventLog, isDeliveryStream, isUnder, newEvent, type Position, START } from '#storage/event-log';
import { catchUp, Generations } from '#storage/read-model';
import { readArchive } from './archive/archive-reader';
import type { ArchivedEvent, ArchivedRow, Contents } from './archive/format';
import { type ArchiveSummary, CURSORS_TABLE, inspectArchive, isLogCursor } from './archive/inspect';
import { CursorTranslation } from './cursor-translation';
import { planKeys } from './import-keys';
import type { Progress } from './progress';
import { withStores } from './stores';

/** Marks the stores as being imported into, unless this same import already has. They must hold nothing else. */
async function begin(log: EventLog, archiveId: string): Promise<void> {
  const last = await lastImportEvent(log);
  if (last?.type === 'ImportStarted' && last.data.archive_id === archiveId) return;
  const { events } = await log.readAll({ after: START }, 2);
  if (events.some(({ stream }) => stream !== INSTALLATION_STREAM)) {
    throw new SetupError(
      `${log.store} already holds data, and an import never merges or overwrites. Import into empty stores.`,
    );
  }
  await log.append(IMPORT_STREAM, 0, [newEvent('ImportStarted', { archive_id: archiveId })]);
}

/** Appends in the archive's order, and moves each cursor along to the new position of the last event before it. */
async function appendEvents(
  log: EventLog,
  events: ArchivedEvent[],
  cursors: CursorTranslation,
  orderedFunctions: Set<string>,
): Promise<void> {
  const append = async ({ stream, version, id, type, data }: ArchivedEvent): Promise<Position> =>
    (await log.append(stream, version - 1, [{ id, type, data }])).position;
  const isDelivery = ({ stream }: ArchivedEvent): boolean => isDeliveryStream(stream);

  for (const event of events.filter((event) => !isDelivery(event))) {
    cursors.add(event.position, await append(event));
    const state = isUnder(event.stream, FUNCTION_KIND.streamPrefix)
      ? functionVersionOf(event).snapshot
      : undefined;
    if (state?.config.ordered) orderedFunctions.add(state.id);
  }
  // Deliveries are most of a log, so they go side by side unless their function runs them in order.
  const lanes = new KeyedQueue();
  const laneOf = ({ stream, data }: ArchivedEvent): string => {
    const { function_id } = (data as { delivery: Delivery }).delivery;
    return orderedFunctions.has(function_id) ? function_id : stream;
  };
  await Promise.all(events.filter(isDelivery).map((event) => lanes.run(laneOf(event), () => append(event))));
}

async function copy(
  { log, records, blobs }: Stores,
  file: string,
  { contents, cursors }: ArchiveSummary,
  progress: Progress,
): Promise<void> {
  const writeRows = (name: string, rows: ArchivedRow[]): Promise<void> =>
    records.write(PRIMARY_TABLES.filter((table) => table.name === name).map((table) => ({ table, rows })));
  const translated = new CursorTranslation(cursors.map(({ value }) => value.position));
  const orderedFunctions = new Set<string>();
  const done = { rows: 0, events: 0, blobs: 0 };
  for await (const part of readArchive(file)) {
    if (part.kind === 'rows') {
      await writeRows(
        part.table,
        part.rows.filter((row) => !isLogCursor(part.table, row)),
      );
      done.rows += part.rows.length;
      progress('records', done.rows, contents.rows);
    } else if (part.kind === 'events') {
      await appendEvents(log, part.events, translated, orderedFunctions);
      done.events += part.events.length;
      progress('events', done.events, contents.events);
    } else if (part.kind === 'blob') {
      await blobs.put(part.key, part.bytes);
      done.blobs++;
      progress('blobs', done.blobs, contents.blobs);
    }
  }
  const moved = cursors.map(({ key, value }) => {
    const position = translated.of(value.position);
    return { key, revision: position, value: { ...value, position } };
  });
  await writeRows(CURSORS_TABLE, moved);
}

/** Fills empty stores from an archive. Every step is safe to repeat, so an import that was cut short can be run again. */
export async function importArchive(settings: Settings, file: string, progress: Progress): Promise<Contents> {
  const found = await inspectArchive(file, progress);
  const installKeys = await planKeys(settings, file, found);
  return withStores(settings, async (stores) => {
    const { log, records, readRows } = stores;
    const mayBeInUse = (await identityOfLog(log)) !== undefined;
    const id = await pair(log, records);
    await begin(log, found.manifest.id);
    // Running processes stop when they see the mark.
    if (mayBeInUse) await sleep(3 * IMPORT_POLL_MS);
    installKeys();
    await records.create([...PRIMARY_TABLES]);
    await copy(stores, file, found, progress);
    await recountStores(records);
    const generation = await new Generations(readRows, PROJECTIONS, id).open();
    await catchUp(log, generation, (events) => progress('read model', events, found.contents.events));
    await log.append(IMPORT_STREAM, 1, [newEvent('ImportFinished', { archive_id: found.manifest.id })]);
    return found.contents;
  });
}
