import { createCipheriv, createDecipheriv, createHash, randomBytes, scrypt } from 'node:crypto';
import { promisify } from 'node:util';
import { AnnalError } from '#base/errors';

const CIPHER = 'aes-256-gcm';
const FORMAT = 1;
const ID_BYTES = 6;
const NONCE_BYTES = 12;
const TAG_BYTES = 16;
const NONCE_AT = 1 + ID_BYTES;
const TEXT_AT = NONCE_AT + NONCE_BYTES;

interface Key {
  id: string;
  bytes: Buffer;
}

/** scrypt, because the text may be a passphrase. The salt is fixed so that a key opens its data anywhere. */
async function derive(text: string): Promise<Key> {
  const bytes = await promisify<string, string, number, Buffer>(scrypt)(text, 'annal sealing key', 32);
  return { bytes, id: createHash('sha256').update(bytes).digest().toString('hex', 0, ID_BYTES) };
}

/**
 * Seals with the current key and opens with any. A sealed value is a format byte, the key's id, a nonce, the
 * ciphertext and the tag. `owner` is authenticated too, so a value copied to another function does not open.
 */
export class Keyring {
  private constructor(
    private readonly current: Key,
    private readonly keys: Map<string, Buffer>,
  ) {}

  static async from(current: string, previous: string[] = []): Promise<Keyring> {
    const [key, ...others] = await Promise.all([derive(current), ...previous.map(derive)]);
    return new Keyring(key, new Map([key, ...others].map(({ id, bytes }) => [id, bytes])));
  }

  get currentId(): string {
    return this.current.id;
  }

  has(keyId: string): boolean {
    return this.keys.has(keyId);
  }

  seal(plain: Uint8Array, owner: string): Buffer {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv(CIPHER, this.current.bytes, nonce).setAAD(Buffer.from(owner));
    const header = [Buffer.of(FORMAT), Buffer.from(this.current.id, 'hex'), nonce];
    return Buffer.concat([...header, cipher.update(plain), cipher.final(), cipher.getAuthTag()]);
  }

  open(sealed: Buffer, owner: string): Buffer {
    const keyId = sealed.toString('hex', 1, NONCE_AT);
    const key = this.keys.get(keyId);
    if (!key) {
      throw new AnnalError(
        'SECRET_UNREADABLE',
        `A secret was sealed with the key ${keyId}, which this process lacks. Add it to ANNAL_PREVIOUS_SECRET_KEYS.`,
      );
    }
    try {
      const decipher = createDecipheriv(CIPHER, key, sealed.subarray(NONCE_AT, TEXT_AT), {
        authTagLength: TAG_BYTES,
      });
      decipher.setAAD(Buffer.from(owner)).setAuthTag(sealed.subarray(-TAG_BYTES));
      return Buffer.concat([decipher.update(sealed.subarray(TEXT_AT, -TAG_BYTES)), decipher.final()]);
    } catch {
      throw new AnnalError('SECRET_UNREADABLE', 'A sealed secret was altered in storage. Set it again.');
    }
  }
}
