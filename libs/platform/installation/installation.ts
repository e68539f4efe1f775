import { sleep } from '#base/async';
import { messageOf, SetupError, StoreUnavailableError } from '#base/errors';
import type { Logger } from '#base/logging';
import { Keyring, Vault } from '#platform/secrets';
import type { Settings } from '#platform/settings';
import { MONGODB } from '#storage/mongo';
import { GuardedLog } from './guarded-log';
import { pair } from './pairing';
import { convertOldFiles, openStores, type Stores } from './stores';

/** Stores that are known to belong together, with the keys that open their secrets. */
export interface Installation extends Stores {
  id: string;
  vault: Vault;
}

function settingOf(store: string, { log }: Stores, { eventStoreUrl }: Settings): string {
  if (store === MONGODB) return 'ANNAL_MONGO_URL';
  return store === log.store && eventStoreUrl ? 'ANNAL_EVENTSTORE_URL' : 'ANNAL_DATA_DIR';
}

/** Stores often start beside the service, so one that is not up yet gets a while. */
export async function whenStoresAnswer<T>(
  stores: Stores,
  settings: Settings,
  logger: Logger,
  work: () => Promise<T>,
): Promise<T> {
  const deadline = Date.now() + settings.storeWaitMs;
  let logged: string | undefined;
  for (;;) {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof StoreUnavailableError)) throw error;
      const { store, diagnosis, message } = error;
      const setting = settingOf(store, stores, settings);
      if (diagnosis?.needsOperator) throw new SetupError(`${setting}: ${message}.`);
      const cause = messageOf(error.cause);
      if (Date.now() > deadline)
        throw new SetupError(`${setting}: ${diagnosis ? message : `${store} is not answering`} (${cause}).`);
      if (message !== logged)
        logger.warn({ store, setting, error: message, cause }, 'Waiting for a store to answer');
      logged = message;
      await sleep(250);
    }
  }
}

export async function openInstallation(settings: Settings, logger: Logger): Promise<Installation> {
  const keyring = Keyring.from(settings.sealingKey(), settings.previousSecretKeys);
  convertOldFiles(settings, logger);
  const stores = await openStores(settings, (message) => logger.warn({}, message));
  try {
    return await whenStoresAnswer(stores, settings, logger, async () => {
      // Needs a right that reading a stream does not, so a user who lacks it stops here.
      await stores.log.head();
      const id = await pair(stores.log, stores.records);
      const log = new GuardedLog(stores.log, id);
      const vault = new Vault(await keyring, log, settings.lostKeyIds);
      await vault.checkKeys();
      return { ...stores, log, id, vault };
    });
  } catch (error) {
    await stores.close();
    throw error;
  }
}
