import type { Reservation } from '#base/memory';
import { LogBuffer } from '../guest/log-buffer';
import type { Meter } from '../guest/memory-meter';

const MIB = 1024 * 1024;
/** Past this, an instance may not be kept, and the first use of its pages takes too long. */
export const MAX_MEMORY_BYTES = 4 * MIB;
/** Of output, Extism blocks and variables, which bounds what one host function can copy. */
const MAX_BUFFER_BYTES = MIB / 2;
const MAX_LOG_LINES = 32;
/** Logs and failure messages are masked after the guest has ended, byte by byte for each secret. */
const MAX_MASKING_WORK = 4096;

export function isQuickToMask(bytes: number, secretCount: number): boolean {
  return bytes * (1 + secretCount) <= MAX_MASKING_WORK;
}

/** A log buffer that takes only as much as is quick to turn into lines. */
export class InlineLogBuffer extends LogBuffer {
  private byteCount = 0;
  private lineCount = 0;

  constructor(
    private readonly secretCount: number,
    private readonly handOver: () => never,
  ) {
    super();
  }

  override clear(): void {
    super.clear();
    this.byteCount = 0;
    this.lineCount = 0;
  }

  override write(channel: number, bytes: Uint8Array): void {
    this.byteCount += bytes.length;
    if (!isQuickToMask(this.byteCount, this.secretCount)) this.handOver();
    this.lineCount++;
    for (let at = 0; at < bytes.length - 1; at++) if (bytes[at] === 0x0a) this.lineCount++;
    if (this.lineCount > MAX_LOG_LINES) this.handOver();
    super.write(channel, bytes);
  }
}

/**
 * Charges all that one program takes on this thread until its runner is closed, garbage included. It never waits
 * for room or collects, since either would hold the thread.
 */
export class InlineMeter implements Meter {
  readonly keepLimit = 2 * MAX_MEMORY_BYTES;
  readonly hasOutsizeBuffers = false;
  /** Whether a call was handed over for want of room. */
  isShort = false;
  private buffers = 0;
  /** The running call's instance, if it is new, and what it has grown by. */
  private live = 0;
  private kept = 0;

  constructor(
    private readonly reservation: Reservation,
    private readonly hasRoom: (bytes: number) => boolean,
    private readonly handOver: () => never,
  ) {}

  take(bytes: number): void {
    if (this.live + bytes > MAX_MEMORY_BYTES) this.handOver();
    this.reserve(bytes);
    this.live += bytes;
  }

  growBuffersTo(bytes: number): void {
    if (bytes <= this.buffers) return;
    if (bytes > MAX_BUFFER_BYTES) this.handOver();
    this.reserve(bytes - this.buffers);
    this.buffers = bytes;
  }

  discardBuffers(): void {
    this.buffers = 0;
  }

  /** A kept instance also has a copy of its memory, which no call has taken. */
  keep(keptBytes: number): void {
    this.charge(Math.max(0, keptBytes - this.kept - this.live));
    this.kept = keptBytes;
  }

  setKept(): void {}

  discard(): void {}

  endCall(): void {
    this.live = 0;
  }

  /** For memory that is already taken. */
  charge(bytes: number): void {
    this.reservation.resize(this.reservation.bytes + bytes);
  }

  private reserve(bytes: number): void {
    this.isShort = !this.hasRoom(bytes);
    if (this.isShort) this.handOver();
    this.charge(bytes);
  }
}
