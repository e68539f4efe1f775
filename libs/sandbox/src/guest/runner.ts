import type { Compiled } from '../binary/compile';
import { now } from '../clock';
import { Halt, halt, type Host } from '../host/host';
import { LiveHost, type Outside } from '../host/live-host';
import { ReplayHost } from '../host/replay-host';
import { RecordingHost, type Tape } from '../host/trace';
import type { Failure, Outcome, Program } from '../types';
import { Configuration, Environment } from './environment';
import { Instance } from './instance';
import { Invocation } from './invocation';
import type { Journal } from './journal';
import { Linker } from './linker';
import { Masker } from './masking';

/** What a thread is told of a program, once. */
export type Definition = Compiled & Pick<Program, 'timeoutMs' | 'maxMemory' | 'environment' | 'secrets'>;

export interface Task {
  program: number;
  input: Uint8Array;
  variables: () => readonly string[];
  record: boolean;
  replay?: Uint8Array;
}

interface Guest {
  definition: Definition;
  configuration: Configuration;
  masker: Masker;
}

const MAX_MESSAGE_BYTES = 4096;
/** Memory cannot shrink, so an Extism heap that has grown past this is replaced. */
const MAX_KEPT_HEAP_BYTES = 32 * 1024 * 1024;
const NOTHING = new Uint8Array();

/** Runs a thread's calls, one at a time. */
export class Runner {
  private readonly guests = new Map<number, Guest>();
  private linker = new Linker();

  constructor(
    private readonly outside: Outside,
    private readonly journal: Journal,
    private readonly tape: Tape,
  ) {}

  define(id: number, definition: Definition): void {
    const configuration = new Configuration(definition.environment);
    this.guests.set(id, { definition, configuration, masker: new Masker(definition.secrets) });
  }

  forget(id: number): void {
    this.guests.delete(id);
  }

  /** The outcome's bytes are views, which are good until `tidy`. `onStart` precedes any guest code. */
  run(task: Task, onStart: (at: number) => void): Outcome {
    const { definition, configuration, masker } = this.guests.get(task.program) as Guest;
    const { journal, linker } = this;
    const startedAt = now();
    let call: Invocation | undefined;
    let replay: ReplayHost | undefined;
    let failure: Failure | undefined;
    let output: Uint8Array = NOTHING;
    journal.clear();
    if (task.record) this.tape.begin(Date.now());
    try {
      if (task.replay) replay = new ReplayHost(task.replay, definition.timeoutMs);
      let host: Host = replay ?? new LiveHost(this.outside, startedAt);
      if (task.record) host = new RecordingHost(host, this.tape);
      onStart(startedAt);
      const instance = new Instance(definition.module, linker.imports);
      const environment = new Environment(configuration, task.variables);
      call = new Invocation(instance, definition, task.input, environment, host, journal);
      output = this.execute(call);
    } catch (error) {
      failure = this.explain(failureOf(error), call, masker);
    }
    linker.end();

    return {
      failure,
      output,
      logs: journal.lines(masker, false),
      durationMs: now() - startedAt,
      memoryPeak: call?.memoryPeak ?? 0,
      trace: task.record ? this.tape.read() : undefined,
      divergences:
        task.replay &&
        (replay?.divergences ?? []).map(({ kind, method, url }) => ({
          kind,
          method: masker.mask(method, MAX_MESSAGE_BYTES),
          url: masker.mask(url, MAX_MESSAGE_BYTES),
        })),
    };
  }

  /** Gets ready for the next call, once the last one's outcome is on its way. */
  tidy(): void {
    if (this.linker.extism.heap.size > MAX_KEPT_HEAP_BYTES) this.linker = new Linker();
  }

  private execute(call: Invocation): Uint8Array {
    const { linker } = this;
    const { isPlugin } = call.settings;
    let status = 0;
    linker.begin(call);
    try {
      call.instance.controls.initialise();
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

  private explain(
    failure: Failure | undefined,
    call: Invocation | undefined,
    masker: Masker,
  ): Failure | undefined {
    if (!failure) return undefined;
    let message = masker.mask(failure.message, MAX_MESSAGE_BYTES);
    if (failure.code !== 'FUNCTION_ERROR') return { code: failure.code, message };
    const stderr = this.journal.stderrTail(masker);
    if (stderr) message += ` Its stderr ends: ${stderr}`;
    if (!call?.wasRefusedMemory) return { code: failure.code, message };
    return {
      code: 'MEMORY_LIMIT',
      message: `The function was refused memory (config.max_memory is ${call.settings.maxMemory} bytes). ${message}`,
    };
  }
}

function failureOf(error: unknown): Failure | undefined {
  if (error instanceof Halt) return error.failure;
  let message = 'The function threw an exception and did not catch it.';
  if (error instanceof WebAssembly.RuntimeError) message = `The function trapped: ${error.message}.`;
  else if (error instanceof RangeError && error.message.includes('call stack')) {
    message = 'The function trapped: stack overflow.';
  } else if (error instanceof Error) {
    return { code: 'HOST_FUNCTION_ERROR', message: `The host failed: ${error.message}.` };
  }
  return { code: 'FUNCTION_ERROR', message };
}
