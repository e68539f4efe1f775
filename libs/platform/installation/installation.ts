import { sleep } from '#base/async';
import { messageOf, SetupError, StoreUnavailableError } from '#base/errors';
import type { Logger } from '#base/logging';
import { Keyring, Vault } from '#platform/secrets';
import type { Settings } from '#platform/settings';
import { GuardedLog } from './guarded-log';
import { pair } from './pairing';
import { openStores, type Stores } from './stores';

/** Stores that are known to belong together, with the keys that open their secrets. */
export interface Installation extends Stores {
  id: string;
  vault: Vault;
}

/** Stores often start beside the service, so one that is not up yet gets a while. */
export async function whenStoresAnswer<T>(
  { log }: Stores,
  settings: Settings,
  logger: Logger,
  work: () => Promise<T>,
): Promise<T> {
  const deadline = Date.now() + settings.storeWaitMs;
  for (let attempt = 0; ; attempt++) {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof StoreUnavailableError)) throw error;
      const [url, name] =
        error.store === log.store && settings.eventStoreUrl
          ? [settings.eventStoreUrl, 'ANNAL_EVENTSTORE_URL']
          : [settings.mongoUrl, 'ANNAL_MONGO_URL'];
      const setting = url ? name : 'ANNAL_DATA_DIR';
      if (error.diagnosis?.needsOperator) throw new SetupError(`${setting}: ${error.message}.`);
      if (Date.now() > deadline) {
        throw new SetupError(`${setting}: ${error.store} is not answering (${messageOf(error.cause)}).`);
      }
      if (attempt === 0) logger.warn({ store: error.store, setting }, 'Waiting for a store to answer');
      await sleep(250);
    }
  }
}

export async function openInstallation(settings: Settings, logger: Logger): Promise<Installation> {
  const keyring = Keyring.from(settings.sealingKey(), settings.previousSecretKeys);
  const stores = await openStores(settings);
  try {
    return await whenStoresAnswer(stores, settings, logger, async () => {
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
