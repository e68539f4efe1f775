import { randomUUID } from 'node:crypto';
import { mkdir, open, opendir, readFile, rename, rm } from 'node:fs/promises';
import path from 'node:path';
import { codeOf, type Diagnosis, StoreUnavailableError } from '#base/errors';
import { DISK_FULL, hasRoom } from '#storage/disk';
import { BlobStore, checkBlobKey } from '../blob-store';

const TRIAL_NAME = 'trial';
const MAX_TRIAL_BYTES = 1024 * 1024;

function diagnose(error: unknown): Diagnosis | undefined {
  const code = String(codeOf(error));
  if (['ENOSPC', 'EDQUOT'].includes(code)) return DISK_FULL;
  if (!['EROFS', 'EACCES', 'EPERM', 'ENOTDIR', 'EEXIST', 'EIO'].includes(code)) return undefined;
  const problem = `cannot use its blobs folder (${code}). Check the disk, and that the folder is writable`;
  return { problem, needsOperator: false };
}

async function syncFolder(folder: string): Promise<void> {
  const handle = await open(folder, 'r');
  await handle.sync().finally(() => handle.close());
}

/** One file for each blob, at its key. */
export class FileBlobStore extends BlobStore {
  readonly store = 'The data folder';
  /** The last put that failed, until a check finds that it would succeed. */
  private refused?: { folder: string; bytes: number };

  constructor(private readonly root: string) {
    super();
  }

  async check(): Promise<void> {
    const { refused } = this;
    if (!hasRoom(path.dirname(this.root), refused?.bytes))
      throw new StoreUnavailableError(this.store, 'No space is left', DISK_FULL);
    if (!refused) return;
    // Only a real write finds a quota, a lack of inodes or a missing permission.
    const bytes = Buffer.alloc(Math.min(refused.bytes, MAX_TRIAL_BYTES));
    await this.withDraft(path.join(refused.folder, TRIAL_NAME), bytes, (draft) => rm(draft));
    if (this.refused === refused) this.refused = undefined;
  }

  async put(key: string, bytes: Uint8Array): Promise<void> {
    const file = this.fileOf(key);
    const folder = path.dirname(file);
    try {
      await this.withDraft(file, bytes, async (draft) => {
        await rename(draft, file);
        await syncFolder(folder);
      });
    } catch (error) {
      this.refused = { folder, bytes: bytes.length };
      throw error;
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

  /** Writes the bytes durably beside `file`, and leaves nothing behind if that or `use` fails. */
  private async withDraft(
    file: string,
    bytes: Uint8Array,
    use: (draft: string) => Promise<void>,
  ): Promise<void> {
    // The dot keeps a half-written file from being taken for a key.
    const draft = `${file}.${randomUUID()}`;
    try {
      const firstMade = await mkdir(path.dirname(file), { recursive: true, mode: 0o700 });
      if (firstMade) await syncFolder(path.dirname(firstMade));
      const handle = await open(draft, 'wx', 0o600);
      try {
        await handle.writeFile(bytes);
        await handle.sync();
      } finally {
        await handle.close();
      }
      await use(draft);
    } catch (error) {
      await rm(draft, { force: true }).catch(() => undefined);
      throw new StoreUnavailableError(this.store, error, diagnose(error));
    }
  }

  private fileOf(key: string): string {
    checkBlobKey(key);
    return path.join(this.root, key);
  }

  private missing(error: unknown): undefined {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw new StoreUnavailableError(this.store, error, diagnose(error));
  }
}
