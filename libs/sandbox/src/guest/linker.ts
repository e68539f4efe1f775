import { EXTISM, WASI } from '../binary/imports';
import { Extism } from './extism';
import { Fault } from './guest-memory';
import type { Invocation } from './invocation';
import { Stdio } from './stdio';
import { wasiFunctions } from './wasi';
import { Errno } from './wasi-poll';

type HostFunction<T> = (call: Invocation, a: T, b: T, c: T, d: T) => unknown;

/** The imports of a thread's instances. They serve whichever call is running. */
export class Linker {
  readonly stdio = new Stdio();
  readonly extism = new Extism();
  readonly imports: WebAssembly.Imports = {
    [WASI]: this.bind(wasiFunctions(this.stdio)),
    // The check on imports keeps a guest from the kernel's other exports.
    [EXTISM]: { ...(this.extism.heap.kernel as object), ...this.bind(this.extism.functions) },
  };
  private call?: Invocation;

  begin(call: Invocation): void {
    this.call = call;
    this.stdio.reset();
    if (call.settings.isPlugin) this.extism.begin(call);
  }

  end(): void {
    this.call = undefined;
  }

  private bind<T>(functions: Record<string, HostFunction<T>>): WebAssembly.ModuleImports {
    const guarded =
      (hostFunction: HostFunction<T>) =>
      (a: T, b: T, c: T, d: T): unknown => {
        const call = this.call as Invocation;
        if (call.ending) throw call.ending;
        call.hostCalls++;
        try {
          return hostFunction(call, a, b, c, d);
        } catch (error) {
          if (error instanceof Fault) return Errno.fault;
          call.ending = error as Error;
          throw error;
        }
      };
    return Object.fromEntries(Object.entries(functions).map(([name, body]) => [name, guarded(body)]));
  }
}
