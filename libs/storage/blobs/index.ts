import type { MongoConnection } from '#storage/mongo';
import type { BlobStore } from './blob-store';

export * from './adapters/file-blob-store';
export * from './blob-store';

export async function openGridFsBlobStore(connection: MongoConnection): Promise<BlobStore> {
  const { GridFsBlobStore } = await import('./adapters/gridfs-blob-store.js');
  return new GridFsBlobStore(connection);
}
