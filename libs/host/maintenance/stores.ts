import { existsSync } from 'node:fs';
import { SetupError } from '#base/errors';
import { checkNoImportRuns, PRIMARY_TABLES } from '#host/service';
import { identityOfLog, openStores, pair, type Stores } from '#platform/installation';
import { Keyring, Vault } from '#platform/secrets';
import type { Settings } from '#platform/settings';
import { type EventLog, type Position, START, type StoredEvent } from '#storage/event-log';
import type { Keys } from './archive/format';

export async function withStores<T>(settings: Settings, work: (stores: Stores) => Promise<T>): Promise<T> {
  const stores = await openStores(settings, (message) => process.stderr.write(`${message}\n`));
  return work(stores).finally(() => stores.close());
}

/** Never makes a new installation, so that a backup taken in the wrong folder fails and is not just empty. */
export function withInstallation<T>(
  settings: Settings,
  work: (stores: Stores, id: string) => Promise<T>,
): Promise<T> {
  const { eventStoreUrl, dataFolder } = settings;
  const nothingHere = new SetupError(
    eventStoreUrl
      ? 'There is no installation at ANNAL_EVENTSTORE_URL.'
      : `There is no installation in ${dataFolder.path}. Set ANNAL_DATA_DIR to the server's data folder.`,
  );
  if (!eventStoreUrl && !existsSync(dataFolder.path)) return Promise.reject(nothingHere);
  return withStores(settings, async (stores) => {
    if (!(await identityOfLog(stores.log))) throw nothingHere;
    const id = await pair(stores.log, stores.records);
    await checkNoImportRuns(stores.log);
    await stores.records.create([...PRIMARY_TABLES]);
    return work(stores, id);
  });
}

/** The sealing keys in the settings, once they are known to be the ones that the stored secrets need. */
export async function checkedKeys(settings: Settings, { log }: Stores): Promise<Keys> {
  const keys = { current: settings.sealingKey(), previous: settings.previousSecretKeys };
  await new Vault(await Keyring.from(keys.current, keys.previous), log, settings.lostKeyIds).checkKeys();
  return keys;
}

/** The log from its start to `head`, in batches. */
export async function* eventsUpTo(log: EventLog, head: Position): AsyncGenerator<StoredEvent[]> {
  if (head === START) return;
  const done = new AbortController();
  try {
    for await (const { events, position } of log.subscribe({ after: START }, done.signal)) {
      yield events.filter((event) => event.position <= head);
      if (position >= head) return;
    }
  } finally {
    done.abort();
  }
}
