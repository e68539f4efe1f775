import { CHUNK_BITS, SLACK_BYTES } from '../binary/write-tracking';

const CHUNK_BYTES = 2 ** CHUNK_BITS;
const ZEROS = Buffer.alloc(CHUNK_BYTES);

/** The share of a memory's chunks that hold anything. */
export function density(memory: Uint8Array): number {
  let used = 0;
  for (let at = 0; at < memory.length; at += CHUNK_BYTES) {
    if (!ZEROS.equals(memory.subarray(at, at + CHUNK_BYTES))) used++;
  }
  return (used * CHUNK_BYTES) / memory.length;
}

/** A copy of a memory. Whatever lies past its end is restored to zeros. */
export class MemoryImage {
  /** Undefined for a chunk of zeros. */
  private readonly chunks: ({ whole: Uint8Array; start: Uint8Array } | undefined)[] = [];
  /** What the copy itself takes. */
  readonly size: number = 0;

  constructor(memory: Uint8Array) {
    for (let at = 0; at < memory.length; at += CHUNK_BYTES) {
      const chunk = memory.subarray(at, at + CHUNK_BYTES);
      const whole = ZEROS.equals(chunk) ? undefined : chunk.slice();
      this.chunks.push(whole && { whole, start: whole.subarray(0, SLACK_BYTES) });
      this.size += whole?.length ?? 0;
    }
  }

  restoreAll(memory: Uint8Array): void {
    let restored = 0;
    this.chunks.forEach((chunk, index) => {
      if (!chunk) return;
      const at = index * CHUNK_BYTES;
      if (at > restored) memory.fill(0, restored, at);
      memory.set(chunk.whole, at);
      restored = at + CHUNK_BYTES;
    });
    memory.fill(0, restored);
  }

  /** Restores the chunks whose bits are set in one half of the mask, and the slack after each. */
  restoreMarked(memory: Uint8Array, bits: number, firstBit: 0 | 32): void {
    const count = memory.length / CHUNK_BYTES;
    for (let left = bits; left !== 0; left &= left - 1) {
      for (let index = firstBit + 31 - Math.clz32(left & -left); index < count; index += 64) {
        const end = (index + 1) * CHUNK_BYTES;
        const [chunk, next] = [this.chunks[index], this.chunks[index + 1]];
        memory.fill(0, chunk ? end : end - CHUNK_BYTES, next ? end : end + SLACK_BYTES);
        if (chunk) memory.set(chunk.whole, end - CHUNK_BYTES);
        if (next) memory.set(next.start, end);
      }
    }
  }
}
