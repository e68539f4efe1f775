/** The thread asks, the pool turns asking into holding, and the thread returns to none once the memory is free. */
export const Claim = { none: 0, asking: 1, holding: 2, askingMore: 3 } as const;

export const Gauge = {
  /** Written by the thread: its call's memory, its host buffers, and garbage. */
  used: 1,
  /** Written by the thread: what it has asked to use in all. */
  wanted: 2,
  /** Written by the thread: its kept instances. */
  kept: 3,
  /** Written by the pool: what the thread may use without asking. */
  allowance: 4,
  /** Written by the pool: what the thread may spend on kept instances. */
  keepLimit: 5,
} as const;

const CLAIM = 0;
const KIB = 1024;

/** The shared numbers through which a thread and the pool account for memory, with no message for an ordinary call. */
export class MemoryGauges {
  private readonly numbers: Int32Array;

  constructor(readonly memory = new SharedArrayBuffer(64)) {
    this.numbers = new Int32Array(memory);
  }

  get(gauge: number): number {
    return Atomics.load(this.numbers, gauge) * KIB;
  }

  set(gauge: number, bytes: number): void {
    Atomics.store(this.numbers, gauge, Math.ceil(bytes / KIB));
  }

  get claim(): number {
    return Atomics.load(this.numbers, CLAIM);
  }

  set claim(claim: number) {
    Atomics.store(this.numbers, CLAIM, claim);
  }

  get isAsking(): boolean {
    const { claim } = this;
    return claim === Claim.asking || claim === Claim.askingMore;
  }

  grant(): void {
    Atomics.compareExchange(this.numbers, CLAIM, Claim.asking, Claim.holding);
    Atomics.compareExchange(this.numbers, CLAIM, Claim.askingMore, Claim.holding);
    Atomics.notify(this.numbers, CLAIM);
  }

  awaitGrant(): void {
    for (let { claim } = this; claim !== Claim.holding; { claim } = this)
      Atomics.wait(this.numbers, CLAIM, claim);
  }
}
