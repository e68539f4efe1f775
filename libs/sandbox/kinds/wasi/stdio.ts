import { copy } from '../../copy';
import { type CallContext, checkOutputSize } from '../../guest/call-context';
import { STDERR, STDOUT } from '../../guest/log-buffer';
import { MAX_OUTPUT_BYTES } from '../../types';
import { Errno, type Streams } from './poll';

const MAX_VECTORS = 1024;
/** Output is counted against the memory limit in steps, which keeps small writes cheap. */
const HOLD_STEP = 4096;

/** The three standard streams of the running call. */
export class Stdio implements Streams {
  /** The system gives it pages only as they are written. */
  private readonly stdout: Buffer;
  private readonly carriesData: boolean;
  private written = 0;
  private held = 0;
  private consumed = 0;
  private closed = 0;

  /** With `carriesData`, stdin is the call's input and stdout its output. Without, stdin is empty and stdout is logged. */
  constructor({ carriesData }: { carriesData: boolean }) {
    this.carriesData = carriesData;
    this.stdout = Buffer.allocUnsafeSlow(carriesData ? MAX_OUTPUT_BYTES : 0);
  }

  reset(): void {
    this.written = 0;
    this.held = 0;
    this.consumed = 0;
    this.closed = 0;
  }

  /** A view, which the next call overwrites. */
  get output(): Uint8Array {
    return this.stdout.subarray(0, this.written);
  }

  isOpen(fd: number): boolean {
    return fd >= 0 && fd <= 2 && (this.closed & (1 << fd)) === 0;
  }

  canRead(fd: number): boolean {
    return fd === 0 && this.isOpen(fd);
  }

  canWrite(fd: number): boolean {
    return fd !== 0 && this.isOpen(fd);
  }

  close(fd: number): number {
    if (!this.isOpen(fd)) return Errno.badDescriptor;
    this.closed |= 1 << fd;
    return Errno.ok;
  }

  read(call: CallContext, fd: number, vectors: number, count: number, totalPointer: number): number {
    if (!this.canRead(fd)) return Errno.badDescriptor;
    if (count >>> 0 > MAX_VECTORS) return Errno.invalid;
    const { memory } = call.instance;
    const available = this.carriesData ? call.input.length : 0;
    const before = this.consumed;
    for (let index = 0; index < count; index++) {
      const vector = (vectors >>> 0) + 8 * index;
      const length = Math.min(memory.u32(vector + 4), available - this.consumed);
      const start = memory.writable(memory.u32(vector), length);
      copy(call.input, this.consumed, length, memory.bytes, start);
      this.consumed += length;
    }
    memory.setU32(totalPointer, this.consumed - before);
    return Errno.ok;
  }

  write(call: CallContext, fd: number, vectors: number, count: number, totalPointer: number): number {
    if (!this.canWrite(fd)) return Errno.badDescriptor;
    if (count >>> 0 > MAX_VECTORS) return Errno.invalid;
    const { memory } = call.instance;
    let total = 0;
    for (let index = 0; index < count; index++) {
      const vector = (vectors >>> 0) + 8 * index;
      const length = memory.u32(vector + 4);
      if (length === 0) continue;
      const start = memory.readable(memory.u32(vector), length);
      if (fd === 1 && this.carriesData) this.append(call, start, length);
      else call.logBuffer.write(fd === 1 ? STDOUT : STDERR, memory.read(start, length));
      total += length;
    }
    memory.setU32(totalPointer, total);
    return Errno.ok;
  }

  /** Adds a checked range of the guest's memory to the output. */
  append(call: CallContext, start: number, length: number): void {
    const end = this.written + length;
    if (end > this.held) {
      checkOutputSize(end);
      const more = Math.ceil((end - this.held) / HOLD_STEP) * HOLD_STEP;
      call.hold(more, 'its output');
      this.held += more;
    }
    copy(call.instance.memory.bytes, start, length, this.stdout, this.written);
    this.written = end;
  }
}
