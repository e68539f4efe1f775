import { linkEngine } from './link';
import { Machine, type MachineEvents } from './machine';
import { snapshot } from './snapshot';

const EVENTS: MachineEvents = {
  onNeed(need) {
    throw new Error(`As it loads, the runtime needs what only a call has: ${need}`);
  },
  onLog(text) {
    throw new Error(`The runtime logged as it loaded: ${text}`);
  },
};

/** The module that every build starts from: the engine, with Annal's runtime loaded. It is made when Annal is built. */
export function prepareEngine(
  engine: Uint8Array,
  extensions: Record<string, Uint8Array>,
  runtime: string,
): Uint8Array {
  const linked = linkEngine(engine, extensions);
  const module = new WebAssembly.Module(linked);
  const [compiler, machine] = [new Machine(module, EVENTS), new Machine(module, EVENTS)];
  compiler.start();
  machine.start();
  machine.run(compiler.compile(runtime, 'annal'));
  return snapshot(linked, machine, { customSections: {} });
}
