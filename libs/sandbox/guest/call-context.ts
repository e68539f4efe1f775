import { PAGE_BYTES } from '../binary/encode';
import { halt, type Host } from '../host/host';
import { MAX_OUTPUT_BYTES } from '../types';
import type { Instance } from './instance';
import type { LogBuffer } from './log-buffer';
import type { Meter } from './memory-meter';
import type { CallVariables } from './variables';

/** One call, as the host's functions see it. */
export class CallContext {
  /** What ended the call. A guest can catch it, so it is kept here and thrown again by every import. */
  endedBy?: Error;

  /** Bytes that the host holds for the guest. They share the limit with the guest's own memory. */
  private held = 0;
  private peak = 0;
  private refused = false;

  constructor(
    readonly instance: Instance,
    readonly settings: { maxMemory: number },
    readonly input: Uint8Array,
    readonly variables: CallVariables,
    readonly host: Host,
    readonly logBuffer: LogBuffer,
    private readonly meter: Meter,
  ) {}

  get memoryPeak(): number {
    return Math.max(this.peak, this.held + this.instance.controls.pages() * PAGE_BYTES);
  }

  get wasRefusedMemory(): boolean {
    return this.refused || this.instance.controls.wasRefused() !== 0;
  }

  /** Counts more bytes as held, or fewer. False if they do not fit. */
  tryHold(bytes: number): boolean {
    const own = this.instance.controls.pages() * PAGE_BYTES;
    if (own + this.held + bytes > this.settings.maxMemory) {
      this.refused = true;
      return false;
    }
    this.peak = Math.max(this.peak, own + this.held);
    this.meter.growBuffersTo(this.held + bytes);
    this.held += bytes;
    this.applyLimit();
    return true;
  }

  /** Tells the guest's `memory.grow` how much is left for it. */
  applyLimit(): void {
    this.instance.controls.setPageLimit(Math.floor((this.settings.maxMemory - this.held) / PAGE_BYTES));
  }

  hold(bytes: number, purpose: string): void {
    if (!this.tryHold(bytes)) throw noRoomFor(purpose);
  }
}

export function noRoomFor(purpose: string): Error {
  return halt('FUNCTION_ERROR', `There was no room for ${purpose}.`);
}

export function checkOutputSize(bytes: number): void {
  if (bytes > MAX_OUTPUT_BYTES) {
    throw halt('FUNCTION_ERROR', `The function's output is over the limit of ${MAX_OUTPUT_BYTES} bytes.`);
  }
}
