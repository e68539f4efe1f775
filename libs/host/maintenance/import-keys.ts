import { rmSync } from 'node:fs';
import { SetupError } from '#base/errors';
import { Keyring } from '#platform/secrets';
import type { Settings } from '#platform/settings';
import type { ArchiveSummary } from './archive/inspect';

/**
 * Refuses an archive whose secrets could not be opened here. Gives what must be done before the import, which
 * for an embedded installation with no key set is to take over the archive's key.
 */
export async function planKeys(
  settings: Settings,
  file: string,
  { contents, keys }: ArchiveSummary,
): Promise<() => void> {
  const takeOver = settings.isEmbedded && !settings.secretKey ? keys?.current : undefined;
  const keyring = await Keyring.from(takeOver ?? settings.sealingKey(), settings.previousSecretKeys);
  const missing = contents.key_ids.filter((id) => !keyring.has(id) && !settings.lostKeyIds.includes(id));
  if (missing.length > 0) {
    const where = keys
      ? `The archive holds its keys: \`tar -xzOf ${file} keys.json\` shows them.`
      : 'The archive holds no key. A generated one is in secret.key in the data folder that was exported.';
    throw new SetupError(
      `The archive's secrets were sealed with the key ${missing.join(', ')}. ` +
        `Set ANNAL_SECRET_KEY to it, or list it in ANNAL_PREVIOUS_SECRET_KEYS. ${where}`,
    );
  }
  return () => {
    if (takeOver === undefined) return;
    // The installation is empty, so a key that it generated has sealed nothing.
    rmSync(settings.dataFolder.file('secret.key'), { force: true });
    settings.dataFolder.key('secret.key', takeOver);
  };
}
