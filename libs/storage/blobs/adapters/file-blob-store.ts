import { randomUUID } from 'node:crypto';
import { mkdir, open, opendir, readFile, rename, rm } from 'node:fs/promises';
import path from 'node:path';
import { codeOf, StoreUnavailableError } from '#base/errors';
import { BlobStore, checkBlobKey } from '../blob-store';

async function syncFolder(folder: string): Promise<void> {
  const handle = await open(folder, 'r');
  await handle.sync().finally(() => handle.close());
}

/** One file for each blob, at its key. */
export class FileBlobStore extends BlobStore {
  readonly store = 'The data folder';

  constructor(private readonly root: string) {
    super();
  }

  async put(key: string, bytes: Uint8Array): Promise<void> {
    const file = this.fileOf(key);
    const folder = path.dirname(file);
    // The dot keeps a half-written file from being taken for a key.
    const draft = `${file}.${randomUUID()}`;
    try {
      const firstMade = await mkdir(folder, { recursive: true, mode: 0o700 });
      const handle = await open(draft, 'wx', 0o600);
      try {
        await handle.writeFile(bytes);
        await handle.sync();
      } finally {
        await handle.close();
      }
      await rename(draft, file);
      await syncFolder(folder);
      if (firstMade) await syncFolder(path.dirname(firstMade));
    } catch (error) {
      await rm(draft, { force: true }).catch(() => undefined);
      throw new StoreUnavailableError(this.store, error);
    }
  }

  async get(key: string): Promise<Buffer | undefined> {
    return readFile(this.fileOf(key)).catch((error: unknown) => this.missing(error));
  }

  async remove(key: string): Promise<void> {
    await rm(this.fileOf(key)).catch((error: unknown) => this.missing(error));
  }

  keys(): AsyncIterable<string> {
    return this.keysUnder('');
  }

  private async *keysUnder(prefix: string): AsyncIterable<string> {
    const folder = await opendir(path.join(this.root, prefix)).catch((error: unknown) => this.missing(error));
    for await (const entry of folder ?? []) {
      if (entry.isDirectory()) yield* this.keysUnder(`${prefix}${entry.name}/`);
      else if (!entry.name.includes('.')) yield prefix + entry.name;
    }
  }

  private fileOf(key: string): string {
    checkBlobKey(key);
    return path.join(this.root, key);
  }

  private missing(error: unknown): undefined {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw new StoreUnavailableError(this.store, error);
  }
}
