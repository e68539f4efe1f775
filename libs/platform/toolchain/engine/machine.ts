import { HANDLER_MODULE, Sink } from '#sandbox/domain';

/** The part of QuickJS's C API that a build uses. A bigint is a JSValue. */
interface EngineApi {
  qjs_get_context_ptr(): number;
  qjs_get_allocated_size(): number;
  qjs_run_gc(): void;
  qjs_set_gc_threshold(bytes: number): void;
  malloc(bytes: number): number;
  free(pointer: number): void;
  JS_Eval(context: number, code: number, length: number, file: number, flags: number): bigint;
  JS_EvalFunction(context: number, code: bigint): bigint;
  JS_WriteObject(context: number, lengthPointer: number, value: bigint, flags: number): number;
  JS_ReadObject(context: number, pointer: number, length: number, flags: number): bigint;
  JS_GetException(context: number): bigint;
  JS_ToCStringLen2(context: number, lengthPointer: number, value: bigint, isCesu8: number): number;
}

export const ENGINE_EXPORTS: (keyof EngineApi)[] = [
  'qjs_get_context_ptr',
  'qjs_get_allocated_size',
  'qjs_run_gc',
  'qjs_set_gc_threshold',
  'malloc',
  'free',
  'JS_Eval',
  'JS_EvalFunction',
  'JS_WriteObject',
  'JS_ReadObject',
  'JS_GetException',
  'JS_ToCStringLen2',
];

const EXCEPTION_TAG = 6n;
const [STRICT, COMPILE_ONLY] = [1 << 3, 1 << 5];
const [BYTECODE, WITHOUT_SOURCE] = [1 << 0, 1 << 4];
/** What a call may allocate before the engine first looks for cycles. */
const GC_HEADROOM_BYTES = 4 * 1024 * 1024;
/** What the sandbox's monotonic clock reads as a call begins, which makes that the origin of performance.now(). */
const CALL_START_NS = 1_000_000_000n;

/** What only a call can give. A snapshot would freeze it into every call. */
export type Need = 'variable' | 'clock' | 'random' | 'request';

/** JavaScript has thrown. */
export class ScriptError extends Error {}

export interface MachineEvents {
  /** It must throw, which abandons the machine. */
  onNeed(need: Need): never;
  onLog(text: string): void;
}

/** An instance of the engine that is being prepared for a snapshot. */
export class Machine {
  private readonly exports: WebAssembly.Exports;
  private readonly api: EngineApi;
  private isStarting = false;

  constructor(module: WebAssembly.Module, events: MachineEvents) {
    const notSupported = (): number => 52;
    this.exports = new WebAssembly.Instance(module, {
      wasi_snapshot_preview1: {
        fd_close: notSupported,
        fd_fdstat_get: notSupported,
        fd_seek: notSupported,
        fd_write: notSupported,
        // The engine asks once as it starts, for the seed of its hash tables. All other uses ask each time.
        random_get: (pointer: number, length: number) =>
          this.isStarting ? void this.memory.fill(1, pointer, pointer + length) : events.onNeed('random'),
        clock_time_get: (_clock: number, _precision: bigint, pointer: number) => {
          if (!this.isStarting) events.onNeed('clock');
          this.memory.writeBigUInt64LE(CALL_START_NS, pointer);
        },
      },
      [HANDLER_MODULE]: {
        read: () => events.onNeed('variable'),
        write: (sink: number, pointer: number, length: number) =>
          sink <= Sink.error
            ? events.onLog(this.memory.toString('utf8', pointer, pointer + length))
            : events.onNeed('request'),
        wait: () => events.onNeed('clock'),
        cancel: () => events.onNeed('request'),
      },
    }).exports;
    this.api = this.exports as unknown as EngineApi;
  }

  get memory(): Buffer {
    return Buffer.from((this.exports.memory as WebAssembly.Memory).buffer);
  }

  /** The first is the stack pointer. */
  get globals(): number[] {
    return Object.values(this.exports).flatMap((value) =>
      value instanceof WebAssembly.Global ? [value.value as number] : [],
    );
  }

  /** Only for a module that has just been linked. */
  start(): void {
    this.isStarting = true;
    (this.exports.initialise as () => void)();
    this.isStarting = false;
  }

  /** The source and what its parser leaves behind stay in this machine, so run the bytecode in another. */
  compile(code: string, file: string): Buffer {
    const compiled = this.parse(code, file, COMPILE_ONLY);
    const length = this.api.malloc(4);
    const start = this.api.JS_WriteObject(this.context, length, compiled, BYTECODE | WITHOUT_SOURCE);
    return Buffer.from(this.memory.subarray(start, start + this.memory.readUInt32LE(length)));
  }

  syntaxErrorIn(code: string): string | undefined {
    try {
      return void this.parse(code, 'annal', COMPILE_ONLY);
    } catch (error) {
      return (error as ScriptError).message;
    }
  }

  run(bytecode: Uint8Array): void {
    const { api, context } = this;
    const code = this.lend(bytecode, (pointer) =>
      api.JS_ReadObject(context, pointer, bytecode.length, BYTECODE),
    );
    this.checked(api.JS_EvalFunction(context, this.checked(code)));
  }

  evaluate(expression: string): string {
    return this.textOf(this.parse(expression, 'annal', 0));
  }

  /** Otherwise every call could begin with a collection. */
  collectGarbage(): void {
    this.api.qjs_run_gc();
    this.api.qjs_set_gc_threshold(this.api.qjs_get_allocated_size() + GC_HEADROOM_BYTES);
  }

  private get context(): number {
    return this.api.qjs_get_context_ptr();
  }

  private parse(code: string, file: string, flags: number): bigint {
    const source = Buffer.from(code);
    const evaluate = (pointer: number, name: number): bigint =>
      this.api.JS_Eval(this.context, pointer, source.length, name, STRICT | flags);
    return this.checked(
      this.lend(source, (pointer) => this.lend(Buffer.from(file), (name) => evaluate(pointer, name))),
    );
  }

  /** Puts the bytes in the engine's memory for a while, followed by a NUL. */
  private lend<Result>(bytes: Uint8Array, use: (pointer: number) => Result): Result {
    const pointer = this.api.malloc(bytes.length + 1);
    this.memory.fill(0, pointer, pointer + bytes.length + 1).set(bytes, pointer);
    const result = use(pointer);
    this.memory.fill(0, pointer, pointer + bytes.length);
    this.api.free(pointer);
    return result;
  }

  private checked(value: bigint): bigint {
    if (value >> 32n !== EXCEPTION_TAG) return value;
    throw new ScriptError(this.textOf(this.api.JS_GetException(this.context)));
  }

  private textOf(value: bigint): string {
    const start = this.api.JS_ToCStringLen2(this.context, 0, value, 0);
    return this.memory.toString('utf8', start, this.memory.indexOf(0, start));
  }
}
