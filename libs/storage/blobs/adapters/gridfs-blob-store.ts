import { Binary, type Collection, ObjectId } from 'mongodb';
import { concatInTurns } from '#base/async';
import { StoreUnavailableError } from '#base/errors';
import { type MongoConnection, MONGODB } from '#storage/mongo';
import { BlobStore, checkBlobKey } from '../blob-store';

const CHUNK_BYTES = 255 * 1024;
const CHUNKS_PER_STEP = 32;
const KEYS_PER_PAGE = 1000;
/** No put takes this long, whatever the clocks say. */
const ABANDONED_AFTER_MS = 86_400_000;
const NEWEST_FIRST = { 'metadata.generation': -1, _id: -1 } as const;
/** What is deleted on the strength of a read needs a read that cannot be rolled back. */
const COMMITTED = { readConcern: { level: 'majority' } } as const;

interface GridFile {
  _id: ObjectId;
  filename: string;
  length: number;
  chunkSize: number;
  uploadDate: Date;
  /** `generation` orders the puts of a key without trusting clocks. `bytes` is a blob that needs no chunks. */
  metadata: { generation: number; bytes?: Binary };
}

interface GridChunk {
  files_id: ObjectId;
  n: number;
  data: Binary;
}

/**
 * The GridFS bucket `blobs`, written without the driver's streams, which wait for the journal on every chunk.
 * A put adds a file and then deletes all but the newest of that name, so racing puts agree on the survivor.
 * A blob of up to one chunk is kept in its file's metadata, and costs one write.
 */
export class GridFsBlobStore extends BlobStore {
  readonly store = MONGODB;
  private readonly files: Collection<GridFile>;
  private readonly chunks: Collection<GridChunk>;
  private indexed = false;
  private nextSweep = 0;

  constructor(private readonly connection: MongoConnection) {
    super();
    this.files = connection.db.collection('blobs.files');
    this.chunks = connection.db.collection('blobs.chunks');
  }

  async check(): Promise<void> {
    await this.connection.run(() => this.files.findOne({}, { projection: { _id: 1 } }));
  }

  async put(key: string, bytes: Uint8Array): Promise<void> {
    checkBlobKey(key);
    await this.ensureIndexes();
    const [previous] = await this.filesOf(key);
    const file: GridFile = {
      _id: new ObjectId(),
      filename: key,
      length: bytes.length > CHUNK_BYTES ? bytes.length : 0,
      chunkSize: CHUNK_BYTES,
      uploadDate: new Date(),
      metadata: { generation: (previous?.metadata.generation ?? 0) + 1 },
    };
    if (file.length === 0) file.metadata.bytes = new Binary(bytes);
    else await this.writeChunks(file._id, bytes);
    await this.connection.run(() => this.files.insertOne(file));
    await this.delete((await this.filesOf(key, COMMITTED)).slice(1));
    // A sweep that fails is left to the next.
    if (file.length > 0) this.sweep().catch(() => undefined);
  }

  async get(key: string): Promise<Buffer | undefined> {
    checkBlobKey(key);
    for (let incomplete: ObjectId | undefined; ;) {
      const file = await this.connection.run(() =>
        this.files.findOne({ filename: key }, { sort: NEWEST_FIRST }),
      );
      if (!file) return undefined;
      if (file.metadata.bytes) return Buffer.from(file.metadata.bytes.value());
      if (incomplete?.equals(file._id)) {
        throw new StoreUnavailableError(MONGODB, new Error(`The blob ${key} has lost chunks`));
      }
      const bytes = await this.readChunks(file);
      if (bytes.length === file.length) return bytes;
      // It was replaced or removed while it was being read.
      incomplete = file._id;
    }
  }

  async remove(key: string): Promise<void> {
    checkBlobKey(key);
    const files = await this.filesOf(key);
    // By name, and even if none was found: an earlier removal may yet be rolled back.
    await this.connection.run(() => this.files.deleteMany({ filename: key }));
    await this.deleteChunks(files);
  }

  async *keys(): AsyncIterable<string> {
    const options = {
      projection: { _id: 0, filename: 1 },
      sort: { filename: 1 },
      limit: KEYS_PER_PAGE,
    } as const;
    for (let after = ''; ;) {
      const page = await this.connection.run(() =>
        this.files.find({ filename: { $gt: after } }, options).toArray(),
      );
      for (const { filename } of page) {
        if (filename !== after) yield filename;
        after = filename;
      }
      if (page.length < KEYS_PER_PAGE) return;
    }
  }

  private async ensureIndexes(): Promise<void> {
    if (this.indexed) return;
    await this.connection.run(async () => {
      await this.files.createIndex({ filename: 1, uploadDate: 1 });
      await this.chunks.createIndex({ files_id: 1, n: 1 }, { unique: true });
    });
    this.indexed = true;
  }

  /** Once a day, deletes the chunks of puts and removals that a crash or an outage cut short. */
  private async sweep(): Promise<void> {
    if (Date.now() < this.nextSweep) return;
    this.nextSweep = Date.now() + ABANDONED_AFTER_MS;
    const $lt = ObjectId.createFromTime(Math.floor((Date.now() - ABANDONED_AFTER_MS) / 1000));
    const options = {
      projection: { _id: 0, files_id: 1 },
      sort: { files_id: 1 },
      limit: KEYS_PER_PAGE,
    } as const;
    for (let after: ObjectId | undefined = ObjectId.createFromTime(0); after;) {
      const selector = { files_id: { $gt: after, $lt } };
      const page: GridChunk[] = await this.connection.run(() =>
        this.chunks.find(selector, options).toArray(),
      );
      const $in = page.map(({ files_id }) => files_id);
      await this.connection.run(async () => {
        const $nin = await this.files.distinct('_id', { _id: { $in } }, COMMITTED);
        const kept = new Set($nin.map(String));
        if ($in.some((id) => !kept.has(String(id))))
          await this.chunks.deleteMany({ files_id: { $in, $nin } });
      });
      after = $in.at(-1);
    }
  }

  private filesOf(key: string, concern?: typeof COMMITTED): Promise<GridFile[]> {
    const options = { projection: { 'metadata.bytes': 0 }, sort: NEWEST_FIRST, ...concern };
    return this.connection.run(() => this.files.find({ filename: key }, options).toArray());
  }

  private async writeChunks(id: ObjectId, bytes: Uint8Array): Promise<void> {
    const chunks = Array.from({ length: Math.ceil(bytes.length / CHUNK_BYTES) }, (_, n) => n);
    try {
      while (chunks.length > 0) {
        const step = chunks.splice(0, CHUNKS_PER_STEP).map((n) => ({
          files_id: id,
          n,
          data: new Binary(bytes.subarray(n * CHUNK_BYTES, (n + 1) * CHUNK_BYTES)),
        }));
        await this.connection.run(() => this.chunks.insertMany(step));
      }
    } catch (error) {
      // Not awaited: the server is probably down, and the caller has waited long enough.
      this.connection.run(() => this.chunks.deleteMany({ files_id: id })).catch(() => undefined);
      throw error;
    }
  }

  private async readChunks({ _id, length }: GridFile): Promise<Buffer> {
    const parts: Uint8Array[] = [];
    for (let first = 0; first * CHUNK_BYTES < length; first += CHUNKS_PER_STEP) {
      const selector = { files_id: _id, n: { $gte: first, $lt: first + CHUNKS_PER_STEP } };
      const step = await this.connection.run(() => this.chunks.find(selector, { sort: { n: 1 } }).toArray());
      parts.push(...step.map(({ data }) => data.value()));
    }
    return concatInTurns(parts);
  }

  /** Files go before their chunks, so that no file is ever left incomplete. */
  private async delete(files: GridFile[]): Promise<void> {
    if (files.length === 0) return;
    const ids = files.map(({ _id }) => _id);
    await this.connection.run(() => this.files.deleteMany({ _id: { $in: ids } }));
    await this.deleteChunks(files);
  }

  private async deleteChunks(files: GridFile[]): Promise<void> {
    const $in = files.filter(({ length }) => length > 0).map(({ _id }) => _id);
    if ($in.length > 0) await this.connection.run(() => this.chunks.deleteMany({ files_id: { $in } }));
  }
}
