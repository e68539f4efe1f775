import {
  assemble,
  exported,
  ExternalKind,
  I32,
  list,
  PAGE_BYTES,
  Section,
  sized,
  typeOf,
} from '../binary/encode';

const NAME = 'hook';

/** What a rewritten `memory.grow` calls before it takes real memory. */
export function createGrowthHook(onGrowth: (bytes: number) => void): unknown {
  return createHook((pages) => onGrowth(pages * PAGE_BYTES));
}

/** A table holds only WebAssembly functions, so `listener` passes through a module that imports and exports it. */
export function createHook(listener: (value: number) => void): unknown {
  const name = sized(Buffer.from(NAME));
  const sections = new Map([
    [Section.type, list([typeOf({ params: [I32], results: [I32], code: [] })])],
    [Section.import, list([[name, name, ExternalKind.function, 0]])],
    [Section.export, list([exported(NAME, ExternalKind.function, 0)])],
  ]);
  const hook = (value: number): number => {
    listener(value);
    return value;
  };
  return new WebAssembly.Instance(new WebAssembly.Module(assemble(sections)), { [NAME]: { [NAME]: hook } })
    .exports[NAME];
}
