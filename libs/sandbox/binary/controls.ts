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
  u32,
  when,
} from './encode';
import type { Layout } from './layout';

/** Indexes of the functions that a call runs. */
export interface EntryPoints {
  initialisers: number[];
  entry: number;
}

/** All that a rewritten module exports. The guest's own names are gone, so it cannot pose as one of these. */
export interface Controls {
  memory?: WebAssembly.Memory;
  /** Comes with `memory`. Its one entry, which the host sets, is told the pages that real memory is about to have. */
  growthHook?: WebAssembly.Table;
  initialise(): void;
  run(): number | undefined;
  /** The size that the guest sees, which on a kept instance may be less than the real one. */
  pages(): number;
  setPageLimit(pages: number): void;
  wasRefused(): number;
  /** Whether a table or a segment has changed since `save`. That cannot be undone. */
  isTainted(): number;
  /** Copies the mutable globals aside, and back. */
  save(): void;
  restore(): void;
  /** Only on a module that tracks its writes. */
  markWritten?(start: number, length: number): void;
  /** Gives the low half of the mask of written chunks, then the high half, and leaves it clear. */
  takeWritten?(): number;
  /** The same for the mask of lines. */
  takeWrittenLines?(): number;
  /** In place of those two, on a module with a write map: whether the map cannot be trusted. */
  takeMapSpoilt?(): number;
  /** The rest are only on a module that counts fuel. This table's one entry, which the host sets, gets a FuelSignal. */
  fuelHook?: WebAssembly.Table;
  fillTank?(): void;
  /** Calls the guest's function of this number with an empty tank. */
  enter?(index: number): void;
  /** Either may throw, to end the call before the host does the work. */
  beforeHostCall?(): void;
  beforeHostAccess?(bytes: number): void;
}

/** Globals and functions to append to a module. Appending leaves the guest's own indexes as they are. */
export class Additions {
  readonly globals: Code[] = [];
  readonly routines: Routine[] = [];
  readonly exports = new Map<string, number>();

  constructor(private readonly layout: Layout) {}

  global(encoded: Code): number {
    this.globals.push(encoded);
    return this.layout.globals.length + this.globals.length - 1;
  }

  routine(routine: Routine): number {
    this.routines.push(routine);
    return this.layout.functions.length + this.routines.length - 1;
  }

  export(name: Exclude<keyof Controls, 'memory' | 'growthHook' | 'fuelHook'>, routine: Routine): number {
    const index = this.routine(routine);
    this.exports.set(name, index);
    return index;
  }
}

/** Code that replaces `memory.size` and `memory.grow`, and code that precedes a change that cannot be undone. */
export interface Hooks {
  size: Code;
  grow: Code;
  taint: Code;
}

export function addControls(
  add: Additions,
  layout: Layout,
  entryPoints: EntryPoints,
  pageLimit: number,
): Hooks {
  const mutable: { index: number; encoded: Code }[] = layout.globals.flatMap((entry, index) =>
    entry.mutable ? [{ index, encoded: entry.encoded }] : [],
  );
  const variable = (initial: number): number => {
    const encoded = [I32, 1, i32(initial), Op.end];
    const index = add.global(encoded);
    mutable.push({ index, encoded });
    return index;
  };
  const pages = variable(layout.memory?.initial ?? 0);
  const limit = variable(pageLimit);
  const refused = variable(0);
  const tainted = variable(0);
  const copies = mutable.map(({ index, encoded }) => ({ index, copy: add.global(encoded) }));

  const typeOf = (index: number): Layout['types'][number] | undefined =>
    layout.types[layout.functions[index] ?? -1];
  add.export('initialise', {
    code: entryPoints.initialisers.map((index) => [
      typeOf(index)?.params.map(() => i32(0)) ?? [],
      call(index),
      typeOf(index)?.results.map(() => Op.drop) ?? [],
    ]),
  });
  add.export('run', {
    results: typeOf(entryPoints.entry)?.results.map(() => I32),
    code: call(entryPoints.entry),
  });
  add.export('pages', { results: [I32], code: global(pages) });
  add.export('setPageLimit', { params: [I32], code: [local(0), setGlobal(limit)] });
  add.export('wasRefused', { results: [I32], code: global(refused) });
  add.export('isTainted', { results: [I32], code: global(tainted) });
  add.export('save', {
    code: [i32(0), setGlobal(tainted), copies.map(({ index, copy }) => [global(index), setGlobal(copy)])],
  });
  add.export('restore', { code: copies.map(({ index, copy }) => [global(copy), setGlobal(index)]) });

  // The hook has the type of the routine that calls it, and a table of its own after the guest's.
  const callHook = [
    Op.callIndirect,
    u32(layout.types.length + add.routines.length),
    u32(layout.tables.length),
  ];
  return {
    size: global(pages),
    grow: layout.memory ? call(add.routine(growth(pages, limit, refused, callHook))) : [],
    taint: [i32(1), setGlobal(tainted)],
  };
}

/** `memory.grow` on the logical size. Real memory grows only when the logical size passes it. */
function growth(pages: number, limit: number, refused: number, callHook: Code): Routine {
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
        [wanted, i32(0), callHook, Op.drop],
        when([local(missing), Op.memoryGrow, 0, i32(-1), Op.i32Eq], refuse),
      ),
      [global(pages), wanted, setGlobal(pages)],
    ],
  };
}
