import { collectGarbage } from '../collect-garbage';
import { Claim, Gauge, type MemoryGauges } from '../pool/memory-gauges';

const MIB = 1024 * 1024;
/** A growing call asks for an eighth more than it needs, up to this, so that it need not ask for each page. */
const MAX_STEP_BYTES = 8 * MIB;
/** A call that took this much is collected at once, however much room there is. */
const LARGE_CALL_BYTES = 32 * MIB;
/** Less than this is not worth a collection of its own. */
const MIN_GARBAGE_BYTES = MIB;

/** What a meter needs of its thread. */
export interface MeterLink {
  gauges: MemoryGauges;
  /** Has the pool read the gauges. */
  report(): void;
  /** Blocks until the pool grants what the gauges ask for. */
  awaitGrant(): void;
}

/** What running a call needs of a meter. */
export type Meter = Omit<MemoryMeter, 'hasGarbage' | 'tidy'>;

/** Counts the memory that a thread's calls take until it is really free, and waits for the pool when that is much. */
export class MemoryMeter {
  /** What the running call has taken. */
  private live = 0;
  /** The host's buffers for output and Extism blocks, which stay as large as a call has made them. */
  private buffers = 0;
  private garbage = 0;
  private granted = 0;

  constructor(private readonly link: MeterLink) {}

  get keepLimit(): number {
    return this.link.gauges.get(Gauge.keepLimit);
  }

  get hasGarbage(): boolean {
    return this.garbage >= MIN_GARBAGE_BYTES;
  }

  get hasOutsizeBuffers(): boolean {
    return this.buffers > this.allowance;
  }

  /** Comes before the running call takes more memory, and returns once it may. */
  take(bytes: number): void {
    this.makeRoom(bytes);
    this.live += bytes;
    this.publish();
  }

  /** The same, for the size that the host's buffers are about to have. */
  growBuffersTo(bytes: number): void {
    if (bytes <= this.buffers) return;
    this.makeRoom(bytes - this.buffers);
    this.buffers = bytes;
    this.publish();
  }

  discardBuffers(): void {
    this.discard(this.buffers);
    this.buffers = 0;
  }

  /** For memory that is now garbage, and that no call took through this meter. */
  discard(bytes: number): void {
    this.garbage += bytes;
  }

  /** An instance is now kept, so the call's memory is not garbage. `keptBytes` is the new sum of kept instances. */
  keep(keptBytes: number): void {
    this.live = 0;
    this.setKept(keptBytes);
  }

  setKept(bytes: number): void {
    this.link.gauges.set(Gauge.kept, bytes);
  }

  /** Nothing may refer to the call's instance any more, unless it is kept. */
  endCall(): void {
    const { live, granted } = this;
    if (live === 0 && granted === 0 && this.garbage === 0) return;
    this.garbage += live;
    this.live = 0;
    if (live >= LARGE_CALL_BYTES || (this.hasGarbage && this.used > this.allowance)) this.collect();
    this.granted = 0;
    this.publish();
    if (granted === 0) return;
    this.link.gauges.claim = Claim.none;
    this.link.report();
  }

  /** For a thread that has nothing else to do. */
  tidy(): void {
    if (!this.hasGarbage) return;
    this.collect();
    this.publish();
    this.link.report();
  }

  private get used(): number {
    return this.live + this.buffers + this.garbage;
  }

  private get allowance(): number {
    return this.link.gauges.get(Gauge.allowance);
  }

  private makeRoom(bytes: number): void {
    const room = Math.max(this.allowance, this.granted);
    if (this.used + bytes > room && this.hasGarbage) this.collect();
    if (this.used + bytes > room) this.ask(this.used + bytes);
  }

  private ask(bytes: number): void {
    const { gauges } = this.link;
    const claim = this.granted > 0 ? Claim.askingMore : Claim.asking;
    const wanted = bytes + Math.min(bytes / 8, MAX_STEP_BYTES);
    // Set first, so that `endCall` withdraws the claim even if the stack overflows below.
    this.granted ||= 1;
    this.publish();
    gauges.set(Gauge.wanted, wanted);
    gauges.claim = claim;
    this.link.report();
    this.link.awaitGrant();
    this.granted = wanted;
  }

  private collect(): void {
    collectGarbage();
    this.garbage = 0;
  }

  private publish(): void {
    this.link.gauges.set(Gauge.used, Math.max(this.used, this.granted));
  }
}
