import { SetupError } from '#base/errors';
import { type EventLog, lastEvent, type StoredEvent } from '#storage/event-log';

/** `ImportStarted`, then `ImportFinished`. Between them the log is half there, and a worker would run old triggers again. */
export const IMPORT_STREAM = 'ironflow:import';

/** How often a running process looks for an import. */
export const IMPORT_POLL_MS = 500;

export function lastImportEvent(log: EventLog): Promise<StoredEvent<{ archive_id: string }> | undefined> {
  return lastEvent(log, IMPORT_STREAM);
}

/** The number of import events so far, or a SetupError if an import is under way or was cut short. */
export async function checkNoImportRuns(log: EventLog): Promise<number> {
  const last = await lastImportEvent(log);
  if (last?.type !== 'ImportStarted') return last?.version ?? 0;
  throw new SetupError(
    'An import into these stores has not finished. Wait for it, or run the same `annal import` again.',
  );
}
