import {
  call,
  type Code,
  global,
  I32,
  i32,
  local,
  Op,
  type Routine,
  setGlobal,
  setLocal,
  when,
} from './encode';
import type { Sequence } from '../kinds/wasi/entry-point';
import type { Layout } from './layout';

/** All that a rewritten module exports. The guest's own names are gone, so it cannot pose as one of these. */
export interface Controls {
  memory?: WebAssembly.Memory;
  initialise(): void;
  run(): number | undefined;
  /** The size that the guest sees, which on a kept instance may be less than the real one. */
  pages(): number;
  setPageLimit(pages: number): void;
  wasRefused(): number;
  /** Whether a table or a segment has changed since `save`. That cannot be undone. */
  isSpoilt(): number;
  /** Copies the mutable globals aside, and back. */
  save(): void;
  restore(): void;
  /** Only on a module that tracks its writes. */
  markWritten?(start: number, length: number): void;
  /** Gives the low half of the mask of written chunks, then the high half, and leaves it clear. */
  takeWritten?(): number;
}

/** Globals and functions to append to a module. Appending leaves the guest's own indexes as they are. */
export class Additions {
  readonly globals: Code[] = [];
  readonly routines: Routine[] = [];
  readonly exports = new Map<string, number>();

  constructor(private readonly layout: Layout) {}

  global(definition: Code): number {
    return this.layout.globals.length + this.globals.push(definition) - 1;
  }

  routine(routine: Routine): number {
    return this.layout.functions.length + this.routines.push(routine) - 1;
  }

  export(name: Exclude<keyof Controls, 'memory'>, routine: Routine): number {
    const index = this.routine(routine);
    this.exports.set(name, index);
    return index;
  }
}

/** What stands in for, or goes before, the guest's instructions. */
export interface Hooks {
  size: Code;
  grow: Code;
  spoil: Code;
}

export function addControls(add: Additions, layout: Layout, sequence: Sequence, pageLimit: number): Hooks {
  const mutable: { index: number; definition: Code }[] = layout.globals.flatMap((entry, index) =>
    entry.mutable ? [{ index, definition: entry.definition }] : [],
  );
  const variable = (initial: number): number => {
    const definition = [I32, 1, i32(initial), Op.end];
    const index = add.global(definition);
    mutable.push({ index, definition });
    return index;
  };
  const pages = variable(layout.memory?.initial ?? 0);
  const limit = variable(pageLimit);
  const refused = variable(0);
  const spoilt = variable(0);
  const copies = mutable.map(({ index, definition }) => ({ index, copy: add.global(definition) }));

  const typeOf = (index: number): Layout['types'][number] | undefined =>
    layout.types[layout.functions[index] ?? -1];
  add.export('initialise', {
    code: sequence.initialisers.map((index) => [
      typeOf(index)?.params.map(() => i32(0)) ?? [],
      call(index),
      typeOf(index)?.results.map(() => Op.drop) ?? [],
    ]),
  });
  add.export('run', { results: typeOf(sequence.entry)?.results.map(() => I32), code: call(sequence.entry) });
  add.export('pages', { results: [I32], code: global(pages) });
  add.export('setPageLimit', { params: [I32], code: [local(0), setGlobal(limit)] });
  add.export('wasRefused', { results: [I32], code: global(refused) });
  add.export('isSpoilt', { results: [I32], code: global(spoilt) });
  add.export('save', {
    code: [i32(0), setGlobal(spoilt), copies.map(({ index, copy }) => [global(index), setGlobal(copy)])],
  });
  add.export('restore', { code: copies.map(({ index, copy }) => [global(copy), setGlobal(index)]) });

  return {
    size: global(pages),
    grow: layout.memory ? call(add.routine(growth(pages, limit, refused))) : [],
    spoil: [i32(1), setGlobal(spoilt)],
  };
}

/** `memory.grow` on the logical size. Real memory grows only when the logical size passes it. */
function growth(pages: number, limit: number, refused: number): Routine {
  const [delta, missing] = [0, 1];
  const refuse = [i32(1), setGlobal(refused), i32(-1), Op.return];
  const wide = (value: Code): Code => [value, Op.i64ExtendU];
  const wanted = [global(pages), local(delta), Op.i32Add];
  return {
    params: [I32],
    results: [I32],
    locals: [I32],
    code: [
      when([wide(global(pages)), wide(local(delta)), Op.i64Add, wide(global(limit)), Op.i64GtU], refuse),
      [wanted, Op.memorySize, 0, Op.i32Sub, setLocal(missing)],
      when(
        [local(missing), i32(0), Op.i32GtS],
        when([local(missing), Op.memoryGrow, 0, i32(-1), Op.i32Eq], refuse),
      ),
      [global(pages), wanted, setGlobal(pages)],
    ],
  };
}
