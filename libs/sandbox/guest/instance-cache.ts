import { PAGE_BYTES } from '../binary/encode';
import { Instance } from './instance';
import { density } from './memory-image';

const MIB = 1024 * 1024;
/** Each memory reserves gigabytes of address space, so their number is bounded as well as their size. */
const MAX_KEPT = 32;
const MAX_KEPT_BYTES = 48 * MIB;
const MAX_MEMORY_BYTES = 16 * MIB;
/** Rewriting this much is quicker than making an instance. More pays only if calls touch enough of it. */
const CHEAP_BYTES = 4 * MIB;
const MIN_DENSITY = 0.25;
/** Counted in a thread's calls: a program must come back this soon to be kept, and may be dropped this late. */
const SOON = 64;
const LATE = 1024;

/** What a thread knows of one program's instances. */
export class Lineage {
  lastCall = -Infinity;
  /** Keeping its instance did not pay, and is not tried again before this call. */
  shunnedUntil = 0;
  /** Its initialisation has called the host, so it must be run anew for each call. */
  initialisesEachCall = false;

  constructor(readonly module: WebAssembly.Module) {}
}

export interface Lease {
  lineage: Lineage;
  instance: Instance;
  /** The instance is new, and should save its state so that it can be kept. */
  shouldSave: boolean;
}

/** The one place that decides between a new instance and a kept one. Either starts in the same state. */
export class Instances {
  resets = 0;
  private readonly kept = new Map<Lineage, { instance: Instance; memoryBytes: number; footprint: number }>();
  private keptBytes = 0;
  private calls = 0;

  constructor(
    private readonly imports: WebAssembly.Imports,
    private readonly reuse: boolean,
  ) {}

  /** `room` is what the memory limit leaves beside the call's input. */
  acquire(lineage: Lineage, room: number): Lease {
    const cameBackSoon = Math.abs(++this.calls - lineage.lastCall) <= SOON;
    lineage.lastCall = this.calls;
    const kept = this.kept.get(lineage)?.instance;
    // With less room, a new instance might be refused the memory that this one took to initialise.
    if (kept && kept.controls.pages() * PAGE_BYTES <= room)
      return { lineage, instance: kept, shouldSave: false };

    const instance = new Instance(lineage.module, this.imports);
    const isWanted = this.reuse && !kept && cameBackSoon && this.calls >= lineage.shunnedUntil;
    const { footprint } = instance;
    return {
      lineage,
      instance,
      shouldSave: isWanted && footprint <= MAX_MEMORY_BYTES && this.makeRoom(footprint),
    };
  }

  /** Resets the instance and keeps it, or lets it go. */
  release({ lineage, instance, shouldSave }: Lease): void {
    const entry = this.kept.get(lineage);
    if (!shouldSave && entry?.instance !== instance) return;
    const memory = instance.memory.refresh();
    const isMostlyIdle =
      memory.length > CHEAP_BYTES && 2 * instance.controls.pages() * PAGE_BYTES < memory.length;
    if (!instance.canReset || isMostlyIdle) {
      this.drop(lineage);
      if (shouldSave) lineage.shunnedUntil = this.calls + SOON;
      return;
    }
    if (entry?.memoryBytes !== memory.length) {
      this.drop(lineage);
      const { footprint } = instance;
      if (!isWorthRewriting(memory) || !this.makeRoom(footprint)) {
        lineage.shunnedUntil = this.calls + (shouldSave ? LATE : 0);
        return;
      }
      this.kept.set(lineage, { instance, memoryBytes: memory.length, footprint });
      this.keptBytes += footprint;
    }
    instance.reset();
    this.resets++;
  }

  drop(lineage: Lineage): void {
    this.keptBytes -= this.kept.get(lineage)?.footprint ?? 0;
    this.kept.delete(lineage);
  }

  /** Only instances that have gone unused make way, or programs called in turn would evict each other. */
  private makeRoom(bytes: number): boolean {
    const fits = (): boolean => this.kept.size < MAX_KEPT && this.keptBytes + bytes <= MAX_KEPT_BYTES;
    for (const lineage of this.kept.keys()) {
      if (!fits() && this.calls - lineage.lastCall > LATE) this.drop(lineage);
    }
    return fits();
  }
}

function isWorthRewriting(memory: Uint8Array): boolean {
  return (
    memory.length <= CHEAP_BYTES || (memory.length <= MAX_MEMORY_BYTES && density(memory) >= MIN_DENSITY)
  );
}
