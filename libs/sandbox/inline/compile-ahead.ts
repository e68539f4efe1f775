import { stubImports } from '../binary/compile';
import type { Controls } from '../binary/controls';
import { createHook } from '../guest/growth-hook';
import { Halt } from '../host/host';

/**
 * The engine compiles a function on the thread that first calls it, which no fuel count can interrupt. So this enters
 * each function of a module that counts fuel, and leaves it at its first check, before any of the guest's own code.
 */
export function compileAhead(module: WebAssembly.Module, functionCount: number): void {
  const controls = new WebAssembly.Instance(module, stubImports(module)).exports as unknown as Controls;
  const stop: Error = new Halt();
  controls.fuelHook?.set(
    0,
    createHook(() => {
      throw stop;
    }),
  );
  for (let index = 0; index < functionCount; index++) {
    try {
      controls.enter?.(index);
    } catch (error) {
      if (error !== stop) throw error;
    }
  }
}
