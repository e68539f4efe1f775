import { PAGE_BYTES } from '../../binary/encode';
import { copy } from '../../copy';
import { type CallContext, noRoomFor } from '../../guest/call-context';
import { createKernel, INPUT_HANDLE } from './kernel';

/** Bytes charged for the host's bookkeeping of each block. */
const BLOCK_OVERHEAD = 56;
const MAX_BLOCK_BYTES = 2 ** 30;

// Plug-ins free handles that the host has already freed, and get away with it on Extism, which is slow to use an
// address again. So the first bytes after the input are used only once. Beyond them, blocks start at a multiple of
// ALIGNMENT, and each handle lies one byte further into its block than the last, so that a stale one matches nothing.
const SINGLE_USE_BYTES = 64 * 1024;
const ALIGNMENT = 8;

interface Block {
  start: number;
  capacity: number;
}

/** Sizes are rounded up by at most a sixteenth, so that a freed block often fits a later request. */
function capacityFor(length: number): number {
  const step = Math.max(ALIGNMENT, 1 << Math.max(0, 27 - Math.clz32(length)));
  return Math.ceil(length / step) * step + ALIGNMENT;
}

/** At least what the first block of this length counts against the memory limit. */
export function costOfBlock(length: number): number {
  return INPUT_HANDLE + capacityFor(length) + BLOCK_OVERHEAD;
}

/** The memory that the host owns for a plug-in, and the blocks in it. One serves a thread's calls in turn. */
export class ExtismHeap {
  readonly kernel = createKernel();
  private bytes = Buffer.from(this.kernel.memory.buffer);
  private lengths = new Map<number, number>();
  private freed = new Map<number, number[]>();
  private top = INPUT_HANDLE;
  /** The highest that `top` has been in this call. */
  private extent = 0;
  private allocations = 0;
  private singleUseEnd = 0;
  private outputStart = 0;
  private outputLength = 0;
  /** The output is read when the call ends, so its block is kept even if the plug-in frees it. */
  private freedOutput?: Block;

  get size(): number {
    return this.bytes.length;
  }

  /** Wipes all that the last call could reach, and stores the next one's input. */
  begin(call: CallContext): void {
    this.bytes.fill(0, 0, this.extent);
    this.lengths = new Map();
    if (this.freed.size > 0) this.freed = new Map();
    this.top = INPUT_HANDLE;
    this.allocations = 0;
    this.freedOutput = undefined;
    this.setOutput(call, 0, 0);
    this.setExtent(0);
    this.store(call, call.input, 'its input');
    this.singleUseEnd = this.top + SINGLE_USE_BYTES;
    this.kernel.setInputLength(call.input.length);
  }

  /** Gives 0 for no bytes, and when they do not fit. */
  allocate(call: CallContext, length: number): number {
    if (length === 0) return 0;
    if (length > MAX_BLOCK_BYTES) {
      call.tryHold(Infinity);
      return 0;
    }
    const capacity = capacityFor(length);
    const start = this.freed.get(capacity)?.pop() ?? this.extend(call, capacity);
    if (start === 0) return 0;
    const handle = start + (this.allocations++ % ALIGNMENT);
    this.lengths.set(handle, length);
    return handle;
  }

  free(call: CallContext, handle: number): void {
    const length = this.lengths.get(handle);
    // The input stays in place for input_load_u8 and input_load_u64.
    if (length === undefined || (handle === INPUT_HANDLE && call.input.length > 0)) return;
    this.lengths.delete(handle);
    const block = { start: handle - (handle % ALIGNMENT), capacity: capacityFor(length) };
    if (this.holdsOutput(block)) this.freedOutput = block;
    else this.release(call, block);
  }

  setOutput(call: CallContext, start: number, length: number): void {
    this.outputStart = start;
    this.outputLength = length;
    if (!this.freedOutput || this.holdsOutput(this.freedOutput)) return;
    this.release(call, this.freedOutput);
    this.freedOutput = undefined;
  }

  length(handle: number): number {
    return this.lengths.get(handle) ?? 0;
  }

  /** A view that is good until the next allocation. It is empty for a bad handle. */
  block(handle: number): Buffer {
    return this.bytes.subarray(handle, handle + this.length(handle));
  }

  /** Undefined if the plug-in has set it to memory that was never allocated. */
  output(): Buffer | undefined {
    const { outputStart: start, outputLength: length } = this;
    return length === 0 || start + length <= this.extent
      ? this.bytes.subarray(start, start + length)
      : undefined;
  }

  store(call: CallContext, content: Uint8Array, purpose: string): number {
    if (content.length === 0) return 0;
    const handle = this.allocate(call, content.length);
    if (handle === 0) throw noRoomFor(purpose);
    copy(content, 0, content.length, this.bytes, handle);
    return handle;
  }

  private holdsOutput({ start, capacity }: Block): boolean {
    return this.outputStart >= start && this.outputStart < start + capacity;
  }

  private release(call: CallContext, { start, capacity }: Block): void {
    const end = start + capacity;
    if (end <= this.singleUseEnd) call.tryHold(-BLOCK_OVERHEAD);
    else if (end === this.top) {
      this.top = start;
      call.tryHold(-BLOCK_OVERHEAD);
    } else {
      const sameSize = this.freed.get(capacity);
      if (sameSize) sameSize.push(start);
      else this.freed.set(capacity, [start]);
    }
  }

  private setExtent(bytes: number): void {
    this.extent = bytes;
    this.kernel.setExtent(bytes);
  }

  private extend(call: CallContext, capacity: number): number {
    const start = this.top;
    const end = start + capacity;
    if (!call.tryHold(Math.max(0, end - this.extent) + BLOCK_OVERHEAD)) return 0;
    if (end > this.bytes.length) {
      this.kernel.memory.grow(Math.ceil((end - this.bytes.length) / PAGE_BYTES));
      this.bytes = Buffer.from(this.kernel.memory.buffer);
    }
    if (end > this.extent) this.setExtent(end);
    this.top = end;
    return start;
  }
}
