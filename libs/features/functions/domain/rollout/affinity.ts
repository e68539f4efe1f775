import { crc32 } from 'node:zlib';

export const AFFINITY_HEADER = 'annal-affinity';

/** A number that stands for a request's Annal-Affinity, which may be a user's id and is therefore not kept. */
export function affinityOf(headers: Record<string, string>): number | undefined {
  const value = headers[AFFINITY_HEADER];
  return value ? crc32(value) : undefined;
}

/** MurmurHash3's last step. Values that are alike have checksums that are alike, and this scatters them. */
function scattered(value: number): number {
  let bits = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return (bits ^ (bits >>> 16)) >>> 0;
}

/** From 0 to 99, and the same in every process. Each `seed` deals the places anew. */
export function placeOf(affinity: number, seed: number): number {
  return scattered(affinity ^ seed) % 100;
}
