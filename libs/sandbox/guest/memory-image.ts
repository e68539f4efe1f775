import { MAP_LINE_BITS } from '../binary/write-map';
import { CHUNK_BITS, LINE_BITS, SLACK_BYTES } from '../binary/write-masks';
import { WIDEST_STORE } from '../binary/write-tracker';
import { WRITE_MAP } from '../domain/handler-abi';

const CHUNK_BYTES = 2 ** CHUNK_BITS;
const LINE_BYTES = 2 ** LINE_BITS;
/** Marked lines that are no further apart than this are restored in one go. */
const MAX_GAP_BYTES = 2048;
const ZEROS = Buffer.alloc(CHUNK_BYTES);
const MAP_LINE_BYTES = 2 ** MAP_LINE_BITS;
const MAP_END = WRITE_MAP.address + WRITE_MAP.bytes;
/** One line restored alone takes about as long as this many in a whole memory. */
const LINES_PER_WHOLE = 8;
const MAX_LINE_VIEWS = 4096;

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
  private readonly lineViews = new Map<number, Uint8Array>();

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

  /** Restores the lines that the guest's write map marks, or everything if the map may have been written to. */
  restoreMapped(memory: Uint8Array, isSpoilt: boolean): void {
    if (isSpoilt || !this.restoreLines(memory)) this.restoreAll(memory);
    memory.fill(0, WRITE_MAP.address, MAP_END);
  }

  /** False if that is not enough, or would take longer than restoring all. */
  private restoreLines(memory: Uint8Array): boolean {
    const lines = memory.length / MAP_LINE_BYTES;
    if (lines > WRITE_MAP.bytes) return false;
    const map = new Int32Array(memory.buffer, WRITE_MAP.address, lines / 4);
    let left = lines / LINES_PER_WHOLE;
    for (let word = 0; word < map.length; word++) {
      const marks = map[word] as number;
      if (marks === 0) continue;
      for (let line = 4 * word, rest = marks; rest !== 0; line++, rest >>>= 8) {
        if ((rest & 0xff) === 0) continue;
        const at = line * MAP_LINE_BYTES;
        if (at < MAP_END || --left < 0) return false;
        memory.set(this.savedLine(at), at);
        const next = at + MAP_LINE_BYTES;
        if (next % CHUNK_BYTES === 0 && next < memory.length) memory.set(this.savedLine(next), next);
      }
    }
    return true;
  }

  /** With the start of the next line in its chunk, into which a store may reach. Making a view costs more than copying it. */
  private savedLine(at: number): Uint8Array {
    let view = this.lineViews.get(at);
    if (view) return view;
    const start = at % CHUNK_BYTES;
    view = (this.chunks[(at - start) / CHUNK_BYTES] ?? ZEROS).subarray(
      start,
      start + MAP_LINE_BYTES + WIDEST_STORE,
    );
    if (this.lineViews.size >= MAX_LINE_VIEWS) this.lineViews.clear();
    this.lineViews.set(at, view);
    return view;
  }

  private restore(memory: Uint8Array, index: number, start: number, end: number): void {
    const chunk = this.chunks[index];
    const base = index * CHUNK_BYTES;
    if (chunk) memory.set(chunk.subarray(start, end), base + start);
    else memory.fill(0, base + start, base + end);
  }
}
