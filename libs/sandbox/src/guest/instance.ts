import type { Controls } from '../binary/controls';
import { GuestMemory } from './guest-memory';

/** One instance of a rewritten module. */
export class Instance {
  readonly controls: Controls;
  readonly memory: GuestMemory;

  constructor(module: WebAssembly.Module, imports: WebAssembly.Imports) {
    this.controls = new WebAssembly.Instance(module, imports).exports as unknown as Controls;
    this.memory = new GuestMemory(this.controls);
  }
}
