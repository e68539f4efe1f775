import { type LogLine, MAX_LOG_BYTES } from '../types';
import { type Masker, type Piece, textOf } from '../domain/masking';

export const LEVELS = ['trace', 'debug', 'info', 'warn', 'error'] as const;
/** Channels 0 to 4 are the levels, where each write is one message. These two are streams, split into lines. */
export const STDOUT = 5;
export const STDERR = 6;

const MAX_ENTRIES = 8192;
const TAIL_BYTES = 2048;
const CUT_MARK = `[logs cut at ${MAX_LOG_BYTES / 1024} KiB]`;
const [ENTRIES, IS_CUT, STDERR_BYTES, COUNTERS] = [0, 1, 2, 3];
const TEXT_START = 4 * (COUNTERS + MAX_ENTRIES);

interface Entry extends Piece {
  channel: number;
}

/** What the running guest has logged. It lies in shared memory, so it outlives a thread that is stopped. */
export class LogBuffer {
  private readonly counters: Int32Array;
  /** Where each entry's text ends, times 8, plus its channel. */
  private readonly entries: Int32Array;
  private readonly text: Uint8Array;
  /** A ring with the end of stderr, which is kept after the logs are full. */
  private readonly tail: Uint8Array;

  constructor(readonly memory = new SharedArrayBuffer(TEXT_START + MAX_LOG_BYTES + TAIL_BYTES)) {
    this.counters = new Int32Array(memory, 0, COUNTERS);
    this.entries = new Int32Array(memory, 4 * COUNTERS, MAX_ENTRIES);
    this.text = new Uint8Array(memory, TEXT_START, MAX_LOG_BYTES);
    this.tail = new Uint8Array(memory, TEXT_START + MAX_LOG_BYTES);
  }

  clear(): void {
    this.counters[ENTRIES] = 0;
    this.counters[IS_CUT] = 0;
    this.counters[STDERR_BYTES] = 0;
  }

  write(channel: number, bytes: Uint8Array): void {
    if (channel === STDERR) this.keepTail(bytes);
    if (this.counters[IS_CUT]) return;
    const count = Atomics.load(this.counters, ENTRIES);
    const last = count > 0 ? (this.entries[count - 1] ?? 0) : 0;
    const start = last >> 3;
    const index = channel >= STDOUT && (last & 7) === channel ? count - 1 : count;
    const room = index < MAX_ENTRIES ? MAX_LOG_BYTES - start : 0;
    if (room > 0) {
      this.text.set(bytes.length > room ? bytes.subarray(0, room) : bytes, start);
      Atomics.store(this.entries, index, (start + Math.min(bytes.length, room)) * 8 + channel);
      Atomics.store(this.counters, ENTRIES, index + 1);
    }
    if (bytes.length > room) this.counters[IS_CUT] = 1;
  }

  /** `interrupted` says that the guest may have been in the middle of writing a secret. */
  lines(masker: Masker, interrupted: boolean): LogLine[] {
    const count = Atomics.load(this.counters, ENTRIES);
    if (count === 0) return [];
    const isCut = this.counters[IS_CUT] === 1;
    let start = 0;
    const entries = Array.from(this.entries.subarray(0, count), (entry): Entry => {
      const bytes = this.text.subarray(start, entry >> 3);
      start = entry >> 3;
      return { channel: entry & 7, bytes };
    });

    // A secret may be split within one channel while others are written, or across channels.
    const cut = { end: isCut || interrupted };
    const channels = new Set(entries.map(({ channel }) => channel));
    masker.mark(entries, cut);
    if (channels.size > 1) {
      const groups = [...channels].map((own) => entries.filter(({ channel }) => channel === own));
      groups.push(entries.filter(({ channel }) => channel < STDOUT));
      for (const group of groups) masker.mark(group, cut);
    }

    const lines = assembleLines(entries);
    if (isCut) lines.push({ level: 'warn', message: CUT_MARK });
    return lines;
  }

  stderrTail(masker: Masker): string {
    const written = Atomics.load(this.counters, STDERR_BYTES);
    const seam = written % TAIL_BYTES;
    const isCut = written > TAIL_BYTES;
    const pieces = [{ bytes: this.tail.subarray(0, seam) }];
    if (written >= TAIL_BYTES) pieces.unshift({ bytes: this.tail.subarray(seam) });
    masker.mark(pieces, { start: isCut });
    return (isCut ? '...' : '') + textOf(pieces).trim();
  }

  private keepTail(bytes: Uint8Array): void {
    let written = Atomics.load(this.counters, STDERR_BYTES);
    // Counting one byte more than fits tells `stderrTail` that the start was cut off.
    for (let at = Math.max(0, bytes.length - TAIL_BYTES - 1); at < bytes.length; at++) {
      this.tail[written % TAIL_BYTES] = bytes[at] as number;
      written++;
    }
    Atomics.store(this.counters, STDERR_BYTES, Math.min(written, 2 * TAIL_BYTES + (written % TAIL_BYTES)));
  }
}

function assembleLines(entries: Entry[]): LogLine[] {
  const lines: { channel: number; pieces: Piece[] }[] = [];
  const unfinished = new Map<number, Piece[]>();
  for (const { channel, bytes, hidden } of entries) {
    if (channel < STDOUT) {
      lines.push({ channel, pieces: [{ bytes, hidden }] });
      continue;
    }
    for (let at = 0; at < bytes.length;) {
      const lineBreak = bytes.indexOf(0x0a, at);
      const end = lineBreak < 0 ? bytes.length : lineBreak;
      const pieces = unfinished.get(channel) ?? [];
      if (pieces.length === 0 && end > at) lines.push({ channel, pieces });
      if (end > at) pieces.push({ bytes: bytes.subarray(at, end), hidden: hidden?.subarray(at, end) });
      unfinished.set(channel, lineBreak < 0 ? pieces : []);
      at = end + 1;
    }
  }
  return lines.map(({ channel, pieces }) => ({
    level: LEVELS[channel] ?? 'info',
    message: textOf(pieces).replace(/\r$/, ''),
  }));
}
