import { randomUUID } from 'node:crypto';
import { SetupError } from '#base/errors';
import { type EventLog, lastEvent, newEvent, WrongVersionError } from '#storage/event-log';
import { revisionOf, type RowStore, type Table, tableWrite } from '#storage/row-store';

/** The version of what Annal keeps in the log, the row store and the blobs, whatever their adapters. */
export const FORMAT_VERSION = 1;

export const INSTALLATION_STREAM = 'ironflow:installation';

interface Identity {
  installation_id: string;
  format_version: number;
}

/** `paired` is false only between a first start's write here and its append to the log. */
const identityTable: Table<Identity & { paired: boolean }> = {
  name: 'installation',
  columns: {},
  indexes: [],
};
const KEY = 'identity';

function checked<Found extends Identity>(found: Found | undefined, store: string): Found | undefined {
  if (!found || found.format_version <= FORMAT_VERSION) return found;
  throw new SetupError(
    `The data in ${store} has format version ${found.format_version}, and this release reads up to ${FORMAT_VERSION}. Upgrade Annal.`,
  );
}

export async function identityOfLog(log: EventLog): Promise<string | undefined> {
  return checked((await lastEvent<Identity>(log, INSTALLATION_STREAM))?.data, log.store)?.installation_id;
}

async function claimLog(log: EventLog, installationId: string): Promise<string> {
  const identity: Identity = { installation_id: installationId, format_version: FORMAT_VERSION };
  await log
    .append(INSTALLATION_STREAM, 0, [newEvent('InstallationCreated', identity)])
    .catch((error: unknown) => {
      if (!(error instanceof WrongVersionError)) throw error;
    });
  return (await identityOfLog(log)) ?? installationId;
}

function writeIdentity(records: RowStore, revision: number, id: string, paired: boolean): Promise<void> {
  const value = { installation_id: id, format_version: FORMAT_VERSION, paired };
  return records.write([tableWrite(identityTable, [{ key: KEY, revision: revisionOf(revision), value }])]);
}

function mismatch(log: EventLog, records: RowStore): SetupError {
  return new SetupError(
    `The event log (${log.store}) and the store of binaries and records (${records.store}) belong to different installations. ` +
      'Give every process the same ANNAL_EVENTSTORE_URL and ANNAL_MONGO_URL and, unless both are set, the same data folder (ANNAL_DATA_DIR). ' +
      'If a store was wiped on purpose, `annal rebuild --adopt` pairs these two.',
  );
}

/**
 * Gives a new log and row store one id, and refuses two that were not started together. The rows are written
 * first and read last, so that processes which start at once never take each other for strangers.
 */
export async function pair(log: EventLog, records: RowStore): Promise<string> {
  await records.create([identityTable]);
  if (!(await identityOfLog(log))) await writeIdentity(records, 0, randomUUID(), false);
  const mine = checked((await records.get(identityTable, KEY))?.value, records.store);
  if (!mine) throw mismatch(log, records);

  const id = mine.installation_id;
  const logId = mine.paired ? await identityOfLog(log) : await claimLog(log, id);
  if (logId !== id) throw mismatch(log, records);
  if (!mine.paired) await writeIdentity(records, 1, id, true);
  return id;
}

/** Pairs the row store with this log, whichever log it had. */
export async function adopt(log: EventLog, records: RowStore): Promise<void> {
  await records.create([identityTable]);
  const existing = await records.get(identityTable, KEY);
  checked(existing?.value, records.store);
  await writeIdentity(records, Number(existing?.revision ?? 0) + 1, await claimLog(log, randomUUID()), true);
}
