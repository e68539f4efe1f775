import type { Compiled } from '../binary/compile';
import type { Controls } from '../binary/controls';
import { now } from '../clock';
import { Masker } from '../domain/masking';
import { halt, type Host } from '../host/host';
import { type BlockingIo, LiveHost } from '../host/live-host';
import {
  Parked,
  ParkingHost,
  type ParkingServices,
  type ParkingTerms,
  type Pause,
} from '../host/parking-host';
import { RecordingHost } from '../host/recording-host';
import { ReplayHost } from '../host/replay-host';
import type { TraceBuffer } from '../host/trace';
import type { GuestRuntime } from '../kinds/guest-kind';
import type { CallResult, Failure, Program } from '../types';
import { CallContext } from './call-context';
import { explain, failureOf, MAX_MESSAGE_BYTES } from './failures';
import { createGrowthHook } from './growth-hook';
import { type AcquiredInstance, InstanceCache, ReuseState } from './instance-cache';
import { Linker } from './linker';
import type { LogBuffer } from './log-buffer';
import type { Meter } from './memory-meter';
import { CallVariables, ProgramVariables } from './variables';

/** What a thread needs to run a program. It is sent once, ahead of the first call. */
export type ProgramSpec = Compiled &
  Pick<Program, 'timeoutMs' | 'maxMemory' | 'environment' | 'secrets' | 'allowedHosts'>;

export interface Task {
  program: number;
  input: Uint8Array;
  variables: () => readonly string[];
  record: boolean;
  replay?: Uint8Array;
  /** Without these, the call keeps its thread while it waits. */
  parking?: ParkingTerms;
}

/** With `pause` the call has not ended, and the rest says how far it has got. */
export type RunResult = CallResult & { pause?: Pause };

/** What a runner needs of its thread. */
export interface ThreadServices {
  io: BlockingIo;
  parking?: ParkingServices;
  logBuffer: LogBuffer;
  traceBuffer: TraceBuffer;
  meter: Meter;
  reuseInstances: boolean;
  /** Comes before any guest code. */
  onStart(at: number, memoryBytes: number, controls: Controls): void;
  /** Comes before a failure is masked and explained. What it throws, `run` throws. */
  onFailure?(failure: Failure): void;
}

interface RegisteredProgram {
  spec: ProgramSpec;
  programVariables: ProgramVariables;
  masker: Masker;
  reuseState: ReuseState;
}

const NOTHING = new Uint8Array();

/** Runs a thread's calls, one at a time. */
export class Runner {
  readonly instances: InstanceCache;
  private readonly programs = new Map<number, RegisteredProgram>();
  private linker = new Linker();
  private acquired?: AcquiredInstance;
  /** The largest memory that the running call has been let grow to. The engine may still have refused it. */
  private grownTo = 0;

  constructor(private readonly thread: ThreadServices) {
    this.instances = new InstanceCache(
      thread.reuseInstances,
      thread.meter,
      createGrowthHook((bytes) => this.beforeGrowth(bytes)),
    );
  }

  register(id: number, spec: ProgramSpec): void {
    this.programs.set(id, {
      spec,
      programVariables: new ProgramVariables(spec.environment),
      masker: new Masker(spec.secrets),
      reuseState: new ReuseState(spec),
    });
  }

  forget(id: number): void {
    const program = this.programs.get(id);
    if (!program) return;
    this.instances.drop(program.reuseState);
    this.thread.meter.discard(program.spec.codeBytes + program.spec.dataBytes);
    this.programs.delete(id);
  }

  /** The result's bytes are views of reused buffers. Copy them, then call `cleanUp`. */
  run(task: Task): RunResult {
    const { spec, programVariables, masker, reuseState } = this.programs.get(
      task.program,
    ) as RegisteredProgram;
    const { logBuffer, traceBuffer, io, meter } = this.thread;
    const startedAt = now();
    let call: CallContext | undefined;
    let replay: ReplayHost | undefined;
    let parking: ParkingHost | undefined;
    let failure: Failure | undefined;
    let output: Uint8Array = NOTHING;
    logBuffer.clear();
    if (task.record) traceBuffer.begin(0);
    try {
      if (task.replay) replay = new ReplayHost(task.replay, spec);
      else if (task.parking && this.thread.parking)
        parking = new ParkingHost(
          io,
          this.thread.parking,
          task.parking,
          startedAt,
          () => call?.memoryPeak ?? 0,
        );
      let host: Host = replay ?? parking ?? new LiveHost(io, startedAt);
      if (task.record) host = new RecordingHost(host, traceBuffer);
      const runtime = this.linker.runtimeFor(spec.kind);
      const room = spec.maxMemory - runtime.inputCost(task.input.length);
      this.acquired = this.instances.acquire(reuseState, runtime.importsFor(spec.linkage), room);
      const variables = new CallVariables(programVariables, task.variables);
      call = new CallContext(this.acquired.instance, spec, task.input, variables, host, logBuffer, meter);
      this.thread.onStart(startedAt, call.memoryPeak, call.instance.controls);
      output = this.execute(call, runtime, this.acquired);
      parking?.checkCaughtUp();
    } catch (error) {
      failure = failureOf(error);
    }
    if (failure) this.thread.onFailure?.(failure);

    const pause = failure ? undefined : parking?.pause;
    return {
      pause,
      failure: failure && explain(failure, call, masker),
      output,
      logs: logBuffer.lines(masker, pause !== undefined),
      durationMs: now() - startedAt,
      memoryPeak: call?.memoryPeak ?? 0,
      trace: task.record ? traceBuffer.read() : undefined,
      divergences:
        task.replay &&
        (replay?.divergences ?? []).map(({ method, url, ...rest }) => ({
          ...rest,
          method: masker.mask(method, MAX_MESSAGE_BYTES),
          url: masker.mask(url, MAX_MESSAGE_BYTES),
        })),
    };
  }

  /** Gets ready for the next call. It is separate from `run` so that the caller need not wait for it. */
  cleanUp(): void {
    const { meter } = this.thread;
    if (!this.linker.end() || meter.hasOutsizeBuffers) {
      this.linker = new Linker();
      this.instances.clear();
      meter.discardBuffers();
    } else if (this.acquired) this.instances.release(this.acquired);
    this.acquired = undefined;
    this.grownTo = 0;
  }

  /** Gives back the memory that is not needed. A step of its own, so that no frame still refers to the last instance. */
  freeMemory(): void {
    const { meter } = this.thread;
    this.instances.shrinkTo(meter.keepLimit);
    meter.endCall();
  }

  private beforeGrowth(bytes: number): void {
    const counted = Math.max(this.grownTo, this.acquired?.instance.memory.refresh().length ?? 0);
    if (bytes <= counted) return;
    this.thread.meter.take(bytes - counted);
    this.grownTo = bytes;
  }

  private execute(call: CallContext, runtime: GuestRuntime, acquired: AcquiredInstance): Uint8Array {
    let status = 0;
    this.linker.begin(call, runtime, acquired.reuseState.compiled.linkage);
    try {
      if (!call.instance.isInitialised) this.initialise(call, acquired);
      status = runtime.run ? runtime.run() : (call.instance.controls.run() ?? 0);
    } catch (error) {
      call.endedBy ??= error as Error;
    }
    const { endedBy } = call;
    if (endedBy instanceof Parked) return NOTHING;
    const error = runtime.reportedError();
    const failure = endedBy && failureOf(endedBy);
    if (failure) {
      const detail = error && failure.code === 'FUNCTION_ERROR' ? ` It had reported: ${error}` : '';
      throw halt(failure.code, failure.message + detail);
    }
    if (error !== undefined) throw halt('FUNCTION_ERROR', `The function reported an error: ${error}`);
    if (status !== 0 && !endedBy) throw halt('FUNCTION_ERROR', `The function returned code ${status}.`);
    return runtime.output();
  }

  /** Initialisation becomes part of the saved state only if it called no import and was refused no memory. */
  private initialise(call: CallContext, { instance, reuseState, shouldSave }: AcquiredInstance): void {
    const savesBefore = reuseState.initialisesEachCall;
    if (shouldSave && savesBefore) instance.save(false);
    this.linker.takeImportUsed();
    instance.controls.initialise();
    if (this.linker.takeImportUsed() || call.wasRefusedMemory) reuseState.initialisesEachCall = true;
    if (shouldSave && !reuseState.initialisesEachCall) instance.save(true);
  }
}
