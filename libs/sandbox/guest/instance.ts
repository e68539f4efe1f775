import type { Controls } from '../binary/controls';
import { type InitialData, writeInitialData } from '../binary/initial-data';
import { exportNameOf } from '../binary/rewrite';
import { GuestMemory } from './guest-memory';
import { MemoryImage } from './memory-image';

/**
 * A memory reserves about 10 GB of address space until it is garbage-collected, but the collector counts only
 * its size. Attaching an unused buffer to a small memory gets it collected before thousands pile up.
 */
const BALLAST_BYTES = 512 * 1024;

export type GuestFunction = (...values: (number | bigint)[]) => number | undefined;

/** One instance of a rewritten module, which can return to a state that it saved. */
export class Instance {
  readonly controls: Controls;
  readonly memory: GuestMemory;
  /** The state was saved after initialisation, so calls skip initialisation. */
  isInitialised = false;
  private image?: MemoryImage;

  constructor(
    module: WebAssembly.Module,
    data: InitialData | undefined,
    imports: WebAssembly.Imports,
    growthHook: unknown,
  ) {
    this.controls = new WebAssembly.Instance(module, imports).exports as unknown as Controls;
    this.memory = new GuestMemory(this.controls);
    this.controls.growthHook?.set(0, growthHook);
    if (data) writeInitialData(data, this.memory.refresh());
    this.controls.save();
    const { memory } = this.controls;
    if (memory && memory.buffer.byteLength < BALLAST_BYTES)
      Object.assign(memory, { ballast: Buffer.allocUnsafeSlow(BALLAST_BYTES) });
  }

  /** A function that the module exported before it was rewritten. */
  exported(index: number): GuestFunction {
    return Reflect.get(this.controls, exportNameOf(index)) as GuestFunction;
  }

  /** The bytes that keeping it takes. */
  get footprint(): number {
    return this.memory.refresh().length + (this.image?.size ?? 0);
  }

  get canReset(): boolean {
    return this.image !== undefined && this.controls.isTainted() === 0;
  }

  /** Whether `refill` can make it as good as new. */
  get canRefill(): boolean {
    return this.image === undefined && this.controls.isTainted() === 0;
  }

  /** Makes it a new instance of another module with the same code. */
  refill(data: InitialData): void {
    writeInitialData(data, this.memory.refresh().fill(0));
    this.controls.restore();
    this.memory.forgetSize();
  }

  save(isInitialised: boolean): void {
    this.isInitialised = isInitialised;
    this.image = new MemoryImage(this.memory.refresh());
    this.controls.save();
  }

  reset(): void {
    const { controls, memory, image } = this;
    const bytes = memory.refresh();
    if (controls.takeMapSpoilt) image?.restoreMapped(bytes, controls.takeMapSpoilt() !== 0);
    else if (controls.takeWritten && controls.takeWrittenLines) {
      image?.selectLines(controls.takeWrittenLines(), controls.takeWrittenLines());
      image?.restoreMarked(bytes, controls.takeWritten(), 0);
      image?.restoreMarked(bytes, controls.takeWritten(), 32);
    } else image?.restoreAll(bytes);
    controls.restore();
    memory.forgetSize();
  }
}
