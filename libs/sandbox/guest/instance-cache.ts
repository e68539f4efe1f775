import type { Compiled } from '../binary/compile';
import { PAGE_BYTES } from '../binary/encode';
import { Instance } from './instance';
import { density } from './memory-image';
import type { Meter } from './memory-meter';
import { SpareInstances } from './spare-instances';

const MIB = 1024 * 1024;
/** Each memory reserves gigabytes of address space, so their number is bounded as well as their size. */
const MAX_KEPT = 32;
const MAX_MEMORY_BYTES = 16 * MIB;
/** Resetting this much is quicker than making an instance. A larger memory must have MIN_DENSITY in use. */
const CHEAP_BYTES = 4 * MIB;
const MIN_DENSITY = 0.25;
/** An instance is kept only if its program is called again within this many of the thread's calls. */
const RECENT_CALLS = 64;
/** An instance that has gone unused for this many of the thread's calls may be evicted. */
const IDLE_CALLS = 1024;
/** A program that can use a spare gets an instance of its own only after so many such calls. */
const RETURNS_WITH_SPARE = 16;
/** Of what a thread may keep. */
const SPARES_SHARE = 1 / 2;

/** What a thread knows of one program's instances. */
export class ReuseState {
  lastCall = -Infinity;
  /** How many times in a row it has been called again soon. */
  returns = 0;
  /** Reuse was not worthwhile, and is not tried again until the thread's call count reaches this. */
  noReuseUntil = 0;
  /** Its initialisation has called the host, so it must be run anew for each call. */
  initialisesEachCall = false;

  constructor(readonly compiled: Compiled) {}
}

export interface AcquiredInstance {
  reuseState: ReuseState;
  instance: Instance;
  /** The instance is new, and should save its state so that it can be kept. */
  shouldSave: boolean;
}

/** The one place that decides between a new instance and a kept one. Either starts in the same state. */
export class InstanceCache {
  resets = 0;
  private readonly kept = new Map<
    ReuseState,
    { instance: Instance; memoryBytes: number; footprint: number }
  >();
  private readonly spares = new SpareInstances();
  private ownBytes = 0;
  private calls = 0;

  constructor(
    private readonly reuse: boolean,
    private readonly meter: Meter,
    private readonly growthHook: unknown,
  ) {}

  /** `room` is what the memory limit leaves beside the call's input. */
  acquire(reuseState: ReuseState, imports: WebAssembly.Imports, room: number): AcquiredInstance {
    this.calls++;
    const { sharesCode } = reuseState.compiled;
    reuseState.returns =
      Math.abs(this.calls - reuseState.lastCall) <= RECENT_CALLS ? reuseState.returns + 1 : 0;
    const isBusy = reuseState.returns >= (sharesCode ? RETURNS_WITH_SPARE : 1);
    reuseState.lastCall = this.calls;
    const kept = this.kept.get(reuseState)?.instance;
    // With less room, a new instance might be refused the memory that this one took to initialise.
    if (kept && kept.controls.pages() * PAGE_BYTES <= room)
      return { reuseState, instance: kept, shouldSave: false };

    const instance = this.create(reuseState.compiled, imports);
    const isWanted = this.reuse && !kept && isBusy && this.calls >= reuseState.noReuseUntil;
    const { footprint } = instance;
    // Its image and a spare for the others must fit too.
    const needed = sharesCode ? 3 * footprint : footprint;
    return {
      reuseState,
      instance,
      shouldSave: isWanted && footprint <= largestKept(reuseState.compiled) && this.makeRoom(needed),
    };
  }

  /** Resets the instance and keeps it, or lets it go. */
  release({ reuseState, instance, shouldSave }: AcquiredInstance): void {
    const entry = this.kept.get(reuseState);
    if (!shouldSave && entry?.instance !== instance) return this.spare(reuseState.compiled, instance);
    const memory = instance.memory.refresh();
    const isMostlyIdle =
      memory.length > CHEAP_BYTES && 2 * instance.controls.pages() * PAGE_BYTES < memory.length;
    if (!instance.canReset || isMostlyIdle) {
      this.drop(reuseState);
      if (shouldSave) reuseState.noReuseUntil = this.calls + RECENT_CALLS;
      return;
    }
    if (entry?.memoryBytes !== memory.length) {
      const earlierBytes = this.remove(reuseState);
      const { footprint } = instance;
      if (!isWorthResetting(memory, reuseState.compiled) || !this.makeRoom(footprint)) {
        this.meter.discard(earlierBytes);
        reuseState.noReuseUntil = this.calls + (shouldSave ? IDLE_CALLS : 0);
        return;
      }
      this.kept.set(reuseState, { instance, memoryBytes: memory.length, footprint });
      this.ownBytes += footprint;
      this.meter.keep(this.keptBytes);
    }
    instance.reset();
    this.resets++;
  }

  drop(reuseState: ReuseState): void {
    this.meter.discard(this.remove(reuseState));
  }

  clear(): void {
    this.dropSpares();
    for (const reuseState of this.kept.keys()) this.drop(reuseState);
  }

  /** Drops instances, the earliest kept first, until the rest take no more than this. */
  shrinkTo(bytes: number): void {
    if (this.keptBytes <= bytes) return;
    this.dropSpares();
    for (const reuseState of this.kept.keys()) if (this.keptBytes > bytes) this.drop(reuseState);
  }

  private get keptBytes(): number {
    return this.ownBytes + this.spares.bytes;
  }

  private create(compiled: Compiled, imports: WebAssembly.Imports): Instance {
    const spare = this.spares.take(compiled);
    if (spare) this.meter.setKept(this.keptBytes);
    this.meter.take(spare?.footprint ?? compiled.instanceBytes);
    return spare ?? new Instance(compiled.module, compiled.data, imports, this.growthHook);
  }

  private spare(compiled: Compiled, instance: Instance): void {
    if (!this.reuse || !this.spares.accepts(compiled, instance)) return;
    const { keepLimit } = this.meter;
    const { footprint } = instance;
    if (this.spares.bytes + footprint > keepLimit * SPARES_SHARE || !this.makeRoom(footprint)) return;
    this.spares.add(compiled, instance);
    this.meter.keep(this.keptBytes);
  }

  private dropSpares(): void {
    this.meter.discard(this.spares.clear());
    this.meter.setKept(this.keptBytes);
  }

  /** Gives the bytes that the instance was counted as. */
  private remove(reuseState: ReuseState): number {
    const bytes = this.kept.get(reuseState)?.footprint ?? 0;
    this.kept.delete(reuseState);
    this.ownBytes -= bytes;
    this.meter.setKept(this.keptBytes);
    return bytes;
  }

  /** Evicts only idle instances. Otherwise programs that are called in turn would evict each other. */
  private makeRoom(bytes: number): boolean {
    const fits = (): boolean => this.kept.size < MAX_KEPT && this.keptBytes + bytes <= this.meter.keepLimit;
    for (const reuseState of this.kept.keys()) {
      if (!fits() && this.calls - reuseState.lastCall > IDLE_CALLS) this.drop(reuseState);
    }
    return fits();
  }
}

/** A component starts with its language's runtime in memory, which a new instance would have to copy in too. */
function largestKept({ linkage, instanceBytes }: Compiled): number {
  return MAX_MEMORY_BYTES + (linkage ? instanceBytes : 0);
}

function isWorthResetting(memory: Uint8Array, compiled: Compiled): boolean {
  return (
    memory.length <= CHEAP_BYTES || (memory.length <= largestKept(compiled) && density(memory) >= MIN_DENSITY)
  );
}
