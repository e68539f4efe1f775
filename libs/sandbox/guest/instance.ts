import type { Controls } from '../binary/controls';
import { GuestMemory } from './guest-memory';
import { Snapshot } from './memory-image';

/**
 * A memory reserves about 10 GB of address space until it is collected, but the collector is urged on only by
 * its size. So a small one is tied to a buffer that is never written, and thousands cannot gather.
 */
const BALLAST_BYTES = 512 * 1024;

/** One instance of a rewritten module, which can return to a state that it saved. */
export class Instance {
  readonly controls: Controls;
  readonly memory: GuestMemory;
  /** The saved state comes after initialisation, so calls leave that out. */
  isInitialised = false;
  private snapshot?: Snapshot;

  constructor(module: WebAssembly.Module, imports: WebAssembly.Imports) {
    this.controls = new WebAssembly.Instance(module, imports).exports as unknown as Controls;
    this.memory = new GuestMemory(this.controls);
    const { memory } = this.controls;
    if (memory && memory.buffer.byteLength < BALLAST_BYTES)
      Object.assign(memory, { ballast: Buffer.allocUnsafeSlow(BALLAST_BYTES) });
  }

  /** The bytes that keeping it takes. */
  get footprint(): number {
    return this.memory.refresh().length + (this.snapshot?.size ?? 0);
  }

  get canReset(): boolean {
    return this.snapshot !== undefined && this.controls.isSpoilt() === 0;
  }

  save(isInitialised: boolean): void {
    this.isInitialised = isInitialised;
    this.snapshot = new Snapshot(this.memory.refresh());
    this.controls.save();
  }

  reset(): void {
    const { controls, memory, snapshot } = this;
    const bytes = memory.refresh();
    if (controls.takeWritten) {
      snapshot?.restoreMarked(bytes, controls.takeWritten(), 0);
      snapshot?.restoreMarked(bytes, controls.takeWritten(), 32);
    } else snapshot?.restoreAll(bytes);
    controls.restore();
    memory.forgetSize();
  }
}
