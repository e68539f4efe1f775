import { CHUNK_BITS, LINE_BITS, SLACK_BYTES } from '../binary/write-tracking';

const CHUNK_BYTES = 2 ** CHUNK_BITS;
const LINE_BYTES = 2 ** LINE_BITS;
/** Marked lines that are no further apart than this are restored in one go. */
const MAX_GAP_BYTES = 2048;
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
  private readonly chunks: (Uint8Array | undefined)[] = [];
  /** What the copy itself takes. */
  readonly size: number = 0;
  /** The start and end within a chunk of each run of marked lines, in turn. The last may end in the next chunk. */
  private runs: number[] = [];

  constructor(memory: Uint8Array) {
    for (let at = 0; at < memory.length; at += CHUNK_BYTES) {
      const chunk = memory.subarray(at, at + CHUNK_BYTES);
      const copy = ZEROS.equals(chunk) ? undefined : chunk.slice();
      this.chunks.push(copy);
      this.size += copy?.length ?? 0;
    }
  }

  restoreAll(memory: Uint8Array): void {
    let restored = 0;
    this.chunks.forEach((chunk, index) => {
      if (!chunk) return;
      const at = index * CHUNK_BYTES;
      if (at > restored) memory.fill(0, restored, at);
      memory.set(chunk, at);
      restored = at + CHUNK_BYTES;
    });
    memory.fill(0, restored);
  }

  /** Takes the halves of the mask that says which lines of a chunk `restoreMarked` restores, with the slack after each. */
  selectLines(low: number, high: number): void {
    const runs: number[] = [];
    for (let line = 0; line < 64; line++) {
      if ((((line < 32 ? low : high) >>> (line % 32)) & 1) === 0) continue;
      const start = line * LINE_BYTES;
      const end = start + LINE_BYTES + SLACK_BYTES;
      if (runs.length > 0 && start - (runs[runs.length - 1] as number) <= MAX_GAP_BYTES)
        runs[runs.length - 1] = end;
      else runs.push(start, end);
    }
    this.runs = runs;
  }

  /** Restores the chunks whose bits are set in one half of the mask. */
  restoreMarked(memory: Uint8Array, bits: number, firstBit: 0 | 32): void {
    const { runs } = this;
    const count = memory.length / CHUNK_BYTES;
    for (let left = bits; left !== 0; left &= left - 1) {
      for (let index = firstBit + 31 - Math.clz32(left & -left); index < count; index += 64) {
        for (let run = 0; run < runs.length; run += 2) {
          const end = runs[run + 1] as number;
          this.restore(memory, index, runs[run] as number, Math.min(end, CHUNK_BYTES));
          if (end > CHUNK_BYTES && index + 1 < count) this.restore(memory, index + 1, 0, end - CHUNK_BYTES);
        }
      }
    }
  }

  private restore(memory: Uint8Array, index: number, start: number, end: number): void {
    const chunk = this.chunks[index];
    const base = index * CHUNK_BYTES;
    if (chunk) memory.set(chunk.subarray(start, end), base + start);
    else memory.fill(0, base + start, base + end);
  }
}
