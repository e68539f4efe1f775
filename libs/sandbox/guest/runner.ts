import type { Compiled } from '../binary/compile';
import { now } from '../clock';
import { halt, type Host } from '../host/host';
import { LiveHost, type Outside } from '../host/live-host';
import { ReplayHost } from '../host/replay-host';
import { RecordingHost, type Tape } from '../host/trace';
import type { Failure, Outcome, Program } from '../types';
import { Configuration, Environment } from './variables';
import { costOfBlock } from '../kinds/extism/heap';
import { explain, failureOf, MAX_MESSAGE_BYTES } from './failures';
import { Instances, type Lease, Lineage } from './instance-cache';
import { Invocation } from './call-context';
import type { Journal } from './log-buffer';
import { Linker } from './linker';
import { Masker } from './masking';

/** What a thread is told of a program, once. */
export type Definition = Compiled &
  Pick<Program, 'timeoutMs' | 'maxMemory' | 'environment' | 'secrets' | 'allowedHosts'>;

export interface Task {
  program: number;
  input: Uint8Array;
  variables: () => readonly string[];
  record: boolean;
  replay?: Uint8Array;
}

/** What a runner needs of its thread. */
export interface Surroundings {
  outside: Outside;
  journal: Journal;
  tape: Tape;
  reuseInstances: boolean;
  /** Comes before any guest code. */
  onStart(at: number, memoryBytes: number): void;
}

interface Guest {
  definition: Definition;
  configuration: Configuration;
  masker: Masker;
  lineage: Lineage;
}

const NOTHING = new Uint8Array();

/** Runs a thread's calls, one at a time. */
export class Runner {
  instances: Instances;
  private readonly guests = new Map<number, Guest>();
  private linker = new Linker();
  private lease?: Lease;

  constructor(private readonly thread: Surroundings) {
    this.instances = new Instances(this.linker.imports, thread.reuseInstances);
  }

  define(id: number, definition: Definition): void {
    this.guests.set(id, {
      definition,
      configuration: new Configuration(definition.environment),
      masker: new Masker(definition.secrets),
      lineage: new Lineage(definition.module),
    });
  }

  forget(id: number): void {
    const guest = this.guests.get(id);
    if (guest) this.instances.drop(guest.lineage);
    this.guests.delete(id);
  }

  /** The outcome's bytes are views. `tidy` must follow once they have been copied. */
  run(task: Task): Outcome {
    const { definition, configuration, masker, lineage } = this.guests.get(task.program) as Guest;
    const { journal, tape, outside } = this.thread;
    const startedAt = now();
    let call: Invocation | undefined;
    let replay: ReplayHost | undefined;
    let failure: Failure | undefined;
    let output: Uint8Array = NOTHING;
    journal.clear();
    if (task.record) tape.begin(0);
    try {
      if (task.replay) replay = new ReplayHost(task.replay, definition);
      let host: Host = replay ?? new LiveHost(outside, startedAt);
      if (task.record) host = new RecordingHost(host, tape);
      const room = definition.maxMemory - (definition.isPlugin ? costOfBlock(task.input.length) : 0);
      this.lease = this.instances.acquire(lineage, room);
      const environment = new Environment(configuration, task.variables);
      call = new Invocation(this.lease.instance, definition, task.input, environment, host, journal);
      this.thread.onStart(startedAt, call.memoryPeak);
      output = this.execute(call, this.lease);
    } catch (error) {
      failure = failureOf(error);
    }

    return {
      failure: failure && explain(failure, call, masker),
      output,
      logs: journal.lines(masker, false),
      durationMs: now() - startedAt,
      memoryPeak: call?.memoryPeak ?? 0,
      trace: task.record ? tape.read() : undefined,
      divergences:
        task.replay &&
        (replay?.divergences ?? []).map(({ kind, method, url }) => ({
          kind,
          method: masker.mask(method, MAX_MESSAGE_BYTES),
          url: masker.mask(url, MAX_MESSAGE_BYTES),
        })),
    };
  }

  /** Gets ready for the next call. It is apart from `run` so that the caller need not wait for it. */
  tidy(): void {
    const { lease } = this;
    this.lease = undefined;
    if (!this.linker.end()) {
      this.linker = new Linker();
      this.instances = new Instances(this.linker.imports, this.thread.reuseInstances);
    } else if (lease) this.instances.release(lease);
  }

  private execute(call: Invocation, lease: Lease): Uint8Array {
    const { linker } = this;
    const { isPlugin } = call.settings;
    let status = 0;
    linker.begin(call);
    try {
      if (!call.instance.isInitialised) this.initialise(call, lease);
      status = call.instance.controls.run() ?? 0;
    } catch (error) {
      call.ending ??= error as Error;
    }
    const { ending } = call;
    const error = isPlugin ? linker.extism.error : undefined;
    const failure = ending && failureOf(ending);
    if (failure) {
      const detail = error && failure.code === 'FUNCTION_ERROR' ? ` It had reported: ${error}` : '';
      throw halt(failure.code, failure.message + detail);
    }
    if (error !== undefined) throw halt('FUNCTION_ERROR', `The function reported an error: ${error}`);
    if (status !== 0 && !ending) throw halt('FUNCTION_ERROR', `The function returned code ${status}.`);
    return isPlugin ? linker.extism.output() : linker.stdio.output;
  }

  /** Initialisation becomes part of the saved state only if nothing outside the module had a say in it. */
  private initialise(call: Invocation, { instance, lineage, shouldSave }: Lease): void {
    const savesBefore = lineage.initialisesEachCall;
    if (shouldSave && savesBefore) instance.save(false);
    this.linker.takeWasUsed();
    instance.controls.initialise();
    if (this.linker.takeWasUsed() || call.wasRefusedMemory) lineage.initialisesEachCall = true;
    if (shouldSave && !lineage.initialisesEachCall) instance.save(true);
  }
}
