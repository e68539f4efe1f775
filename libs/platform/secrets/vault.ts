import { AnnalError, messageOf, SetupError } from '#base/errors';
import { type EventLog, newEvent, retryOnConflict } from '#storage/event-log';
import type { Keyring } from './keyring';

export const KEYS_STREAM = 'ironflow:keys';

const MAX_KEYS = 10_000;

/** What seals, once the log knows of the key. */
export interface Sealer {
  text(plain: string, owner: string): string;
  bytes(plain: Uint8Array, owner: string): Buffer;
}

/** Secrets for one installation. The log lists each key that has sealed anything, so a missing one shows at start-up. */
export class Vault {
  private isKeyListed = false;

  constructor(
    private readonly keyring: Keyring,
    private readonly log: EventLog,
    private readonly lostKeyIds: readonly string[],
  ) {}

  /** The ids of the keys in use, or a SetupError if this process lacks one. */
  async checkKeys(): Promise<string[]> {
    const events = await this.log.read<{ key_id: string }>(KEYS_STREAM, {
      direction: 'forwards',
      limit: MAX_KEYS,
    });
    const ids = events.map(({ data }) => data.key_id);
    const missing = ids.filter((id) => !this.keyring.has(id) && !this.lostKeyIds.includes(id));
    if (missing.length > 0) {
      throw new SetupError(
        `ANNAL_SECRET_KEY is not the key that sealed the stored secrets (key id ${missing.join(', ')}). ` +
          'Set it to that key, or list that key in ANNAL_PREVIOUS_SECRET_KEYS. A generated key is in secret.key in the data folder.',
      );
    }
    this.isKeyListed = ids.includes(this.keyring.currentId);
    return ids;
  }

  async sealer(): Promise<Sealer> {
    if (!this.isKeyListed) await retryOnConflict(this.log, () => this.listKey());
    return {
      text: (plain, owner) => this.keyring.seal(Buffer.from(plain), owner).toString('base64url'),
      bytes: (plain, owner) => this.keyring.seal(plain, owner),
    };
  }

  openText(sealed: string, owner: string): string {
    return this.keyring.open(Buffer.from(sealed, 'base64url'), owner).toString();
  }

  openBytes(sealed: Buffer, owner: string): Buffer {
    return this.keyring.open(sealed, owner);
  }

  private async listKey(): Promise<void> {
    const ids = await this.checkKeys().catch((error: unknown) => {
      throw error instanceof SetupError ? new AnnalError('SECRET_UNREADABLE', messageOf(error)) : error;
    });
    if (this.isKeyListed) return;
    await this.log.append(KEYS_STREAM, ids.length, [
      newEvent('SealingKeyAdded', { key_id: this.keyring.currentId }),
    ]);
    this.isKeyListed = true;
  }
}
