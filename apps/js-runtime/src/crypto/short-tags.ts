import type { Bytes } from '../host';
import { bytesOf } from '../web/encoding';
import { failure } from './algorithms';

// The native AES-GCM ignores `tagLength`. A shorter tag is the start of the whole one, so both ways can build on its encryption.

const WHOLE_TAG_BYTES = 16;
const TAG_BITS = [32, 64, 96, 104, 112, 120];

type Seal = (bytes: Bytes) => Promise<ArrayBuffer>;

export async function withShortTag(
  operation: string,
  tagBits: number,
  bytes: Bytes,
  seal: Seal,
): Promise<ArrayBuffer> {
  if (!TAG_BITS.includes(tagBits))
    throw failure('OperationError', `${tagBits} is not a length that an AES-GCM tag can have.`);
  const tagBytes = tagBits / 8;
  if (operation === 'encrypt') return (await seal(bytes)).slice(0, bytes.length + tagBytes);
  // GCM's cipher is its own inverse.
  const plain = (await seal(bytes.subarray(0, -tagBytes))).slice(0, -WHOLE_TAG_BYTES);
  const expected = bytesOf(await seal(bytesOf(plain)));
  const difference = bytes.reduce((bits, byte, index) => bits | (byte ^ (expected[index] as number)), 0);
  if (difference !== 0 || bytes.length < tagBytes) throw failure('OperationError', 'Decryption failed.');
  return plain;
}
