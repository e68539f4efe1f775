import { setFlagsFromString } from 'node:v8';
import { HEADER } from './encode';

/** A part of WebAssembly that the sandbox can run, but that not every supported Node has. */
export interface Feature {
  name: string;
  /** The first Node that has it, if any does. */
  node?: string;
  /** In hex, the sections of a small module that is valid only with it. */
  probe: string;
}

/** The sections before the code of a module with one function, of the type () -> (). */
const ONE_FUNCTION = '0104 01600000 0302 0100';

export const FEATURES = {
  relaxedSimd: {
    name: 'relaxed SIMD',
    node: 'Node 22',
    probe: `${ONE_FUNCTION} 0a09 0107 00 00 fd8002 1a 0b`,
  },
  tryTable: {
    name: 'exception handling with try_table and exnref',
    node: 'a current release of Node 22 or 24',
    probe: `${ONE_FUNCTION} 0a08 0106 00 1f4000 0b 0b`,
  },
  typedReferences: { name: 'typed function references', node: 'Node 22', probe: '0106 01 60 01 6470 00' },
  gcReferences: { name: 'the reference types of WasmGC', node: 'Node 22', probe: '0105 01 60 01 6e 00' },
  globalsInConstants: {
    name: 'constant expressions that read its own globals',
    node: 'Node 22',
    probe: '060b 02 7f00 4100 0b 7f00 2300 0b',
  },
  wideArithmetic: { name: 'wide arithmetic', probe: `${ONE_FUNCTION} 0a09 0107 00 00 fc13 1a1a 0b` },
} satisfies Record<string, Feature>;

const EXTENDED_CONSTANTS_PROBE = '0609 01 7f00 4100 4100 6a 0b';

export function engineAccepts(probe: string): boolean {
  return WebAssembly.validate(Uint8Array.from([...HEADER, ...Buffer.from(probe.replaceAll(' ', ''), 'hex')]));
}

/** Node 20 has extended constant expressions behind a flag, which later ones do not know. It covers every thread. */
export function enableExtendedConstants(): void {
  if (!engineAccepts(EXTENDED_CONSTANTS_PROBE)) setFlagsFromString('--experimental-wasm-extended-const');
}
