import type { Controls } from '../binary/controls';
import { PAGE_BYTES } from '../binary/encode';

/** The guest gave the host an address outside its memory. */
export class Fault extends Error {}
const FAULT = new Fault('An address is outside the memory of the function');

/** The host's way into a guest's memory. Nothing past the logical size can be reached. */
export class GuestMemory {
  bytes = new Uint8Array();
  view = new DataView(this.bytes.buffer);
  private size = 0;

  constructor(private readonly controls: Controls) {}

  /** Call it when the logical size may have shrunk. */
  forgetSize(): void {
    this.size = 0;
  }

  /** Checks a range, and returns its start. `bytes` and `view` are then good until the guest runs again. */
  readable(pointer: number, length: number): number {
    this.controls.beforeHostAccess?.(length);
    const start = pointer >>> 0;
    if (start + length > this.size || this.bytes.length === 0) {
      this.size = this.controls.pages() * PAGE_BYTES;
      if (start + length > this.size) throw FAULT;
      this.refresh();
    }
    return start;
  }

  writable(pointer: number, length: number): number {
    const start = this.readable(pointer, length);
    this.controls.markWritten?.(start, length);
    return start;
  }

  /** Growing detaches the old buffer, which then has no length. */
  refresh(): Uint8Array {
    if (this.bytes.length === 0 && this.controls.memory) {
      this.bytes = new Uint8Array(this.controls.memory.buffer);
      this.view = new DataView(this.bytes.buffer);
    }
    return this.bytes;
  }

  read(pointer: number, length: number): Uint8Array {
    const start = this.readable(pointer, length);
    return this.bytes.subarray(start, start + length);
  }

  /** A range for the host to write in. */
  target(pointer: number, length: number): Uint8Array {
    return this.read(this.writable(pointer, length), length);
  }

  u32(pointer: number): number {
    const at = this.readable(pointer, 4);
    return this.view.getUint32(at, true);
  }

  setU32(pointer: number, value: number): void {
    const at = this.writable(pointer, 4);
    this.view.setUint32(at, value, true);
  }

  setU64(pointer: number, value: bigint): void {
    const at = this.writable(pointer, 8);
    this.view.setBigUint64(at, value, true);
  }
}
