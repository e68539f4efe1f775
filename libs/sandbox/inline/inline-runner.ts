import type { Reservation } from '#base/memory';
import type { Compiled } from '../binary/compile';
import type { Controls } from '../binary/controls';
import { PAGE_BYTES } from '../binary/encode';
import { FuelSignal } from '../binary/fuel';
import { now } from '../clock';
import { INTERNAL_HOST, isInternal } from '../domain/host-patterns';
import { createHook } from '../guest/growth-hook';
import { Runner, type RunResult } from '../guest/runner';
import { halt } from '../host/host';
import { JournalWriter } from '../host/journal';
import { TraceBuffer } from '../host/trace';
import type { HttpRequest, HttpResponse } from '../outbound/exchange';
import type { Call, CallResult, Failure, InternalHost, Program } from '../types';
import { InlineLogBuffer, InlineMeter, isQuickToMask, MAX_MEMORY_BYTES } from './limits';

/** A guest that has run for this long is handed over. */
const CALL_MS = 1;
/** The first instance is never kept, and a cold start may cost another. A program that needs more cannot be reset. */
const MAX_NEW_INSTANCES = 4;

const HANDED_OVER = halt('HOST_FUNCTION_ERROR', 'The call was handed to the pool.');

/** Calls on this thread never overlap, so all programs share it. */
let journalWriter: JournalWriter | undefined;

/** Runs one program's calls on this very thread, from a module that counts fuel. */
export class InlineRunner {
  private readonly runner: Runner;
  private readonly meter: InlineMeter;
  private readonly fuelHook = createHook((signal) => {
    if (signal === FuelSignal.refused || now() > this.deadline) this.handOver();
  });
  private controls?: Controls;
  private internal?: InternalHost;
  /** False if the program's requests to annal.internal may go to the network. */
  private readonly mayReadNow: boolean;
  private deadline = 0;
  private isHandedOver = false;
  private calls = 0;
  private largestTrace = 0;

  constructor(
    private readonly program: Program,
    readonly compiled: Compiled,
    private readonly reservation: Reservation,
    hasRoom: (bytes: number) => boolean,
  ) {
    const { timeoutMs, maxMemory, environment, secrets, allowedHosts } = program;
    this.mayReadNow = isInternal(new URL(`http://${INTERNAL_HOST}`), allowedHosts);
    const handOver = (): never => this.handOver();
    this.meter = new InlineMeter(reservation, (bytes) => this.staysSmall(bytes) && hasRoom(bytes), handOver);
    this.runner = new Runner({
      io: { pause: handOver, http: handOver },
      parking: {
        journal: (journalWriter ??= new JournalWriter()),
        httpWithin: handOver,
        answerNow: (request) => this.readNow(request),
      },
      logBuffer: new InlineLogBuffer(secrets.length, handOver),
      traceBuffer: new TraceBuffer(),
      meter: this.meter,
      reuseInstances: true,
      onStart: (_at, _memoryBytes, controls) => this.start(controls),
      onFailure: (failure) => this.checkFailure(failure),
    });
    this.runner.register(0, { ...compiled, timeoutMs, maxMemory, environment, secrets, allowedHosts });
  }

  get bytes(): number {
    return this.reservation.bytes;
  }

  /** It keeps making instances, or has no room for the memory that its calls need. */
  get isUnfit(): boolean {
    return this.calls - this.runner.instances.resets > MAX_NEW_INSTANCES || this.meter.isShort;
  }

  /**
   * Undefined if the call needs a thread of the pool. It has then had no effect, and must be run from its start.
   * At a request that `journal` does not answer, the run ends with a pause.
   */
  run({ input, variables, record = false, internal }: Call, journal?: Uint8Array): RunResult | undefined {
    const { runner } = this;
    this.calls++;
    this.internal = internal;
    this.isHandedOver = false;
    try {
      const parking = { budgetMs: Infinity, expectedWaitMs: Number.MAX_VALUE, journal };
      const result = runner.run({ program: 0, input, variables: () => variables, record, parking });
      if (this.isHandedOver) return undefined;
      return result.pause ? result : this.copyOf(result);
    } catch (error) {
      if (error !== HANDED_OVER) throw error;
      return undefined;
    } finally {
      this.internal = undefined;
      runner.cleanUp();
      runner.freeMemory();
    }
  }

  close(): void {
    this.reservation.release();
  }

  private start(controls: Controls): void {
    if (controls !== this.controls) controls.fuelHook?.set(0, this.fuelHook);
    this.controls = controls;
    controls.fillTank?.();
    this.deadline = now() + CALL_MS;
  }

  private readNow({ method, url, headers, body }: HttpRequest): HttpResponse | undefined {
    const isPlainGet = method === 'GET' && body.length === 0 && Object.keys(headers).length === 0;
    return isPlainGet && this.mayReadNow ? this.internal?.readNow?.(url) : undefined;
  }

  private handOver(): never {
    this.isHandedOver = true;
    throw HANDED_OVER;
  }

  /** The pool's threads have larger stacks, so an overflow here proves nothing. */
  private checkFailure({ code, message }: Failure): void {
    const isOwnFault = code === 'FUNCTION_ERROR' && !message.includes('stack overflow');
    if (this.isHandedOver || !isOwnFault || !isQuickToMask(message.length, this.program.secrets.length))
      this.handOver();
  }

  /** A kept memory could otherwise grow a little further in each call. */
  private staysSmall(moreBytes: number): boolean {
    return (this.controls?.pages() ?? 0) * PAGE_BYTES + moreBytes <= MAX_MEMORY_BYTES;
  }

  private copyOf({ failure, output, logs, durationMs, memoryPeak, trace }: CallResult): CallResult {
    const result: CallResult = { output: Buffer.from(output), logs, durationMs, memoryPeak };
    if (failure) result.failure = failure;
    if (trace) result.trace = trace === 'too-large' ? trace : this.copyTrace(trace);
    return result;
  }

  /** The trace buffer gets its pages as they are written, and keeps them. */
  private copyTrace(trace: Uint8Array): Buffer {
    if (trace.length > this.largestTrace) this.meter.charge(trace.length - this.largestTrace);
    this.largestTrace = Math.max(this.largestTrace, trace.length);
    return Buffer.from(trace);
  }
}
