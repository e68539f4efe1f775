import { randomBytes } from 'node:crypto';
import { type BlobStore, FileBlobStore, openGridFsBlobStore } from '#storage/blobs';
import { missingMongo } from '../support/mongod';
import { describeUnless } from '../support/needs';
import { cleanUps, type Defer, mongoConnection, tempFolder } from './fixtures';

function contract(open: (defer: Defer) => Promise<BlobStore>) {
  const defer = cleanUps();
  let blobs: BlobStore;
  beforeAll(async () => {
    blobs = await open(defer);
  });

  it.each([0, 1, 255 * 1024, 255 * 1024 + 1, 9_000_000, 7])(
    'replaces a blob with one of %d bytes',
    async (size) => {
      const bytes = randomBytes(size + 3).subarray(3);
      await blobs.put('sized/blob', bytes);
      expect((await blobs.get('sized/blob'))?.equals(bytes)).toBe(true);
    },
  );

  it('lists each key once, until it is removed', async () => {
    for (const key of ['listed/a', 'listed/b/c', 'listed/a', 'listed/d'])
      await blobs.put(key, randomBytes(4));
    await blobs.remove('listed/d');
    await blobs.remove('listed/d');
    expect(await blobs.get('listed/d')).toBeUndefined();
    const keys = [];
    for await (const key of blobs.keys()) if (key.startsWith('listed/')) keys.push(key);
    expect(keys.sort()).toEqual(['listed/a', 'listed/b/c']);
  });

  it('shows readers only whole blobs while puts race', async () => {
    const contents = [1, 2, 3, 4, 5].map(() => randomBytes(600_000));
    await Promise.all(
      contents.map(async (bytes) => {
        await blobs.put('raced/blob', bytes);
        const read = await blobs.get('raced/blob');
        expect(contents.some((whole) => read?.equals(whole))).toBe(true);
      }),
    );
  });

  it('refuses a malformed key', async () => {
    await expect(blobs.put('a/../b', randomBytes(1))).rejects.toThrow('Not a blob key');
    await expect(blobs.get('Upper/case')).rejects.toThrow('Not a blob key');
  });
}

describe('the blob store on files', () =>
  contract(async (defer) => new FileBlobStore(await tempFolder(defer))));

describeUnless(missingMongo(), 'the blob store on GridFS', () =>
  contract(async (defer) => openGridFsBlobStore(await mongoConnection(defer))),
);
