import { EXTISM, WASI } from '../binary/imports';
import { Halt } from '../host/host';
import { Extism } from '../kinds/extism/functions';
import { wasiFunctions } from '../kinds/wasi/functions';
import { Errno } from '../kinds/wasi/poll';
import { Stdio } from '../kinds/wasi/stdio';
import type { CallContext } from './call-context';
import { Fault } from './guest-memory';

type HostFunction<T> = (call: CallContext, a: T, b: T, c: T, d: T) => unknown;

/** Memory cannot shrink, so an Extism heap that has grown past this is replaced. */
const MAX_KEPT_HEAP_BYTES = 32 * 1024 * 1024;

/** The imports of a thread's instances. They serve whichever call is running. */
export class Linker {
  readonly stdio = new Stdio();
  readonly extism = new Extism();
  readonly imports: WebAssembly.Imports = {
    [WASI]: this.bind(wasiFunctions(this.stdio)),
    // The check on imports keeps a guest from the kernel's other exports.
    [EXTISM]: { ...(this.extism.heap.kernel as object), ...this.bind(this.extism.functions) },
  };
  private call?: CallContext;
  private wasUsed = false;
  /** Host functions that began and did not end in order, as when the stack overflows inside one. */
  private unfinished = 0;

  begin(call: CallContext): void {
    this.call = call;
    this.stdio.reset();
    call.applyLimit();
    if (call.settings.isPlugin) this.extism.begin(call);
  }

  /** False if this linker should serve no more calls. */
  end(): boolean {
    this.call = undefined;
    return this.unfinished === 0 && this.extism.heap.size <= MAX_KEPT_HEAP_BYTES;
  }

  /** Whether any import has been called since this was last asked. */
  takeWasUsed(): boolean {
    const wasUsed = this.extism.heap.kernel.takeWasUsed() !== 0 || this.wasUsed;
    this.wasUsed = false;
    return wasUsed;
  }

  private bind<T>(functions: Record<string, HostFunction<T>>): WebAssembly.ModuleImports {
    const guarded =
      (hostFunction: HostFunction<T>) =>
      (a: T, b: T, c: T, d: T): unknown => {
        const call = this.call as CallContext;
        if (call.endedBy) throw call.endedBy;
        this.wasUsed = true;
        this.unfinished++;
        try {
          const result = hostFunction(call, a, b, c, d);
          this.unfinished--;
          return result;
        } catch (error) {
          call.endedBy = error as Error;
          if (error instanceof Halt || error instanceof Fault) this.unfinished--;
          if (!(error instanceof Fault)) throw error;
          call.endedBy = undefined;
          return Errno.fault;
        }
      };
    return Object.fromEntries(Object.entries(functions).map(([name, body]) => [name, guarded(body)]));
  }
}
