/**
 * Bytes by key, such as `wasm/<hash>`. A key is lower-case letters, digits, `-` and `_`, in parts joined by
 * `/`. Every call settles within seconds, with StoreUnavailableError if the store cannot be reached.
 */
export abstract class BlobStore {
  /** The product behind the port, for health reports and errors. */
  abstract readonly store: string;

  /** Throws StoreUnavailableError if a blob could not be stored now. */
  abstract check(): Promise<void>;

  /** Durable once it resolves. It replaces what was there, and a reader never sees part of a blob. */
  abstract put(key: string, bytes: Uint8Array): Promise<void>;

  abstract get(key: string): Promise<Buffer | undefined>;

  /** A missing key is no error. */
  abstract remove(key: string): Promise<void>;

  /** Every key, once, in no particular order. */
  abstract keys(): AsyncIterable<string>;
}

export function checkBlobKey(key: string): void {
  if (!/^[a-z0-9_-]+(\/[a-z0-9_-]+)+$/.test(key)) throw new Error(`Not a blob key: ${JSON.stringify(key)}`);
}
