import { PAGE_BYTES } from '../../binary/encode';
import { copy } from '../../copy';
import { type CallContext, noRoomFor } from '../../guest/call-context';
import { createKernel, INPUT_HANDLE } from './kernel';

/** Bytes charged for the host's bookkeeping of each block. */
const BLOCK_OVERHEAD = 64;
const MAX_BLOCK_BYTES = 2 ** 30;

/** Sizes are rounded up by at most a sixteenth, so that a freed block often fits a later request. */
function capacityFor(length: number): number {
  const step = Math.max(8, 1 << Math.max(0, 27 - Math.clz32(length)));
  return Math.ceil(length / step) * step;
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

  get size(): number {
    return this.bytes.length;
  }

  /** Wipes all that the last call could reach, and stores the next one's input. */
  begin(call: CallContext): void {
    this.bytes.fill(0, 0, this.extent);
    this.lengths = new Map();
    if (this.freed.size > 0) this.freed = new Map();
    this.top = INPUT_HANDLE;
    this.setExtent(0);
    this.store(call, call.input, 'its input');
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
    const handle = this.freed.get(capacity)?.pop() ?? this.extend(call, capacity);
    if (handle !== 0) this.lengths.set(handle, length);
    return handle;
  }

  free(call: CallContext, handle: number): void {
    const length = this.lengths.get(handle);
    // The input stays in place for input_load_u8 and input_load_u64.
    if (length === undefined || (handle === INPUT_HANDLE && call.input.length > 0)) return;
    this.lengths.delete(handle);
    const capacity = capacityFor(length);
    if (handle + capacity === this.top) {
      this.top = handle;
      call.tryHold(-BLOCK_OVERHEAD);
      return;
    }
    const sameSize = this.freed.get(capacity);
    if (sameSize) sameSize.push(handle);
    else this.freed.set(capacity, [handle]);
  }

  length(handle: number): number {
    return this.lengths.get(handle) ?? 0;
  }

  /** A view that is good until the next allocation. It is empty for a bad handle. */
  block(handle: number): Buffer {
    return this.bytes.subarray(handle, handle + this.length(handle));
  }

  range(start: number, length: number): Buffer | undefined {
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

  private setExtent(bytes: number): void {
    this.extent = bytes;
    this.kernel.setExtent(bytes);
  }

  private extend(call: CallContext, capacity: number): number {
    const handle = this.top;
    const end = handle + capacity;
    if (!call.tryHold(Math.max(0, end - this.extent) + BLOCK_OVERHEAD)) return 0;
    if (end > this.bytes.length) {
      this.kernel.memory.grow(Math.ceil((end - this.bytes.length) / PAGE_BYTES));
      this.bytes = Buffer.from(this.kernel.memory.buffer);
    }
    if (end > this.extent) this.setExtent(end);
    this.top = end;
    return handle;
  }
}
