import { Halt } from '../host/host';
import { Parked } from '../host/parking-host';
import { GUEST_KINDS } from '../kinds';
import type { GuestRuntime, HostFunction } from '../kinds/guest-kind';
import type { CallContext } from './call-context';
import { Fault } from './guest-memory';
import { uncatchableError } from './trap';

/** Holds a thread's runtime for each guest kind, and connects their host functions to the running call. */
export class Linker {
  private readonly runtimes = new Map<string, GuestRuntime>(
    GUEST_KINDS.map((kind) => [
      kind.name,
      kind.createRuntime((functions, faultResult) => this.bind(functions, faultResult)),
    ]),
  );
  private call?: CallContext;
  private runtime?: GuestRuntime;
  private wasImportUsed = false;
  /** Host functions that began and did not end cleanly, as when the stack overflows inside one. */
  private unfinished = 0;

  runtimeFor(kind: string): GuestRuntime {
    return this.runtimes.get(kind) as GuestRuntime;
  }

  begin(call: CallContext, runtime: GuestRuntime, linkage: Uint8Array | undefined): void {
    this.call = call;
    this.runtime = runtime;
    call.applyLimit();
    runtime.begin(call, linkage);
  }

  /** False if this linker should serve no more calls. */
  end(): boolean {
    this.call = undefined;
    this.runtime?.end?.();
    return this.unfinished === 0 && (this.runtime?.isReusable() ?? true);
  }

  /** Whether any import has been called since this was last asked. */
  takeImportUsed(): boolean {
    const wasUsed = this.runtime?.takeUnboundImportUsed() === true || this.wasImportUsed;
    this.wasImportUsed = false;
    return wasUsed;
  }

  private bind<T>(
    functions: Record<string, HostFunction<T>>,
    faultResult?: number,
  ): WebAssembly.ModuleImports {
    const guarded =
      (hostFunction: HostFunction<T>) =>
      (a: T, b: T, c: T, d: T): unknown => {
        const call = this.call as CallContext;
        if (call.endedBy) throw call.endedBy;
        call.instance.controls.beforeHostCall?.();
        this.wasImportUsed = true;
        this.unfinished++;
        try {
          const result = hostFunction(call, a, b, c, d);
          this.unfinished--;
          return result;
        } catch (error) {
          call.endedBy = error as Error;
          if (error instanceof Halt || error instanceof Fault) this.unfinished--;
          if (error instanceof Parked) throw uncatchableError();
          if (!(error instanceof Fault) || faultResult === undefined) throw error;
          call.endedBy = undefined;
          return faultResult;
        }
      };
    return Object.fromEntries(Object.entries(functions).map(([name, body]) => [name, guarded(body)]));
  }
}
