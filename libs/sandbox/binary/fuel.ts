import { InvalidModuleError } from '../types';
import type { Additions } from './controls';
import {
  call,
  type Code,
  FUNCREF,
  global,
  I32,
  i32,
  i64,
  local,
  Op,
  Section,
  setGlobal,
  u32,
  when,
} from './encode';
import { callsGuest, placeFuelChecks } from './fuel-checks';
import { ATOMIC, MISC, readOpcode } from './instructions';
import type { Layout } from './layout';
import { Reader } from './reader';

/** What the fuel hook is told. It returns only if the guest may go on. */
export const FuelSignal = { empty: 0, refused: 1 } as const;

/** About as many instructions as run between two calls of the hook. */
const TANK = 4000;
/** Ending a call takes time for each frame. */
const MAX_DEPTH = 1000;
/** Nothing can stop one instruction or one host function halfway, so what each may touch is bounded. */
const MAX_BULK_BYTES = 1024 * 1024;
export const MAX_HOST_BYTES = 64 * 1024;
const BYTES_PER_FUEL_BITS = 2;
/** A call zeroes its locals, and a branch may move them all. */
const LOCALS_PER_FUEL = 8;

const MAX_CODE_BYTES = 3 * 1024 * 1024;
const MAX_FUNCTIONS = 20_000;
/** Of the sections that making an instance works through. */
const MAX_SETUP_BYTES = 64 * 1024;
const SETUP_SECTIONS = [Section.import, Section.global, Section.export, Section.element, Section.tag];
const MAX_TABLE_ENTRIES = 10_000;
const MAX_TYPE_VALUES = 64;

/** memory.init, memory.copy and memory.fill, whose last operand is a length. */
const BULK = new Set([MISC + 8, MISC + 10, MISC + 11]);
/**
 * try and try_table, so that no handler is ever there to catch the hook's exception. Then table.get, table.set,
 * ref.func, table.init, table.copy, table.grow and table.fill, for which the engine may work at length.
 */
const REFUSED = new Set([0x06, 0x1f, 0x25, 0x26, 0xd2, ...[12, 14, 15, 17].map((number) => MISC + number)]);

const zeros = (count: number): Code => new Uint8Array(count);
const ZERO_VALUES: Partial<Record<string, Code>> = {
  i32: i32(0),
  i64: i64(0),
  f32: [0x43, zeros(4)],
  f64: [0x44, zeros(8)],
  v128: [0xfd, 12, zeros(16)],
  funcref: [0xd0, FUNCREF],
  externref: [0xd0, 0x6f],
};

/** Code to put before the instruction at an offset. */
export interface Insertion {
  at: number;
  code: Code;
}

/**
 * Makes a module count the work that it does, and call a hook of the host's after every few microseconds of it.
 * The hook ends the call by throwing.
 */
export class Fuel {
  private readonly left: number;
  private readonly depth: number;
  private readonly refuel: number;
  private readonly refuse: Code;
  private readonly spendOnBulk: number;

  constructor(
    add: Additions,
    private readonly layout: Layout,
  ) {
    checkShape(layout);
    this.left = add.global([I32, 1, i32(0), Op.end]);
    this.depth = add.global([I32, 1, i32(0), Op.end]);
    // The hook has the type of the routine that calls it, and a table of its own after the growth hook's.
    const hookType = layout.types.length + add.routines.length;
    const hook = add.routine({
      params: [I32],
      results: [I32],
      code: [local(0), i32(0), Op.callIndirect, u32(hookType), u32(layout.tables.length + 1)],
    });
    const signal = (value: number): Code => [i32(value), call(hook), Op.drop];
    const fill = [i32(TANK), setGlobal(this.left)];
    this.refuse = signal(FuelSignal.refused);
    this.refuel = add.export('beforeHostCall', {
      code: [
        when([global(this.depth), i32(MAX_DEPTH), Op.i32GtS], this.refuse),
        signal(FuelSignal.empty),
        fill,
      ],
    });
    add.export('fillTank', { code: [fill, i32(0), setGlobal(this.depth)] });
    add.export('beforeHostAccess', { params: [I32], code: this.spendOnBytes(MAX_HOST_BYTES) });
    this.spendOnBulk = add.routine({
      params: [I32],
      results: [I32],
      code: [this.spendOnBytes(MAX_BULK_BYTES), local(0)],
    });
    add.export('enter', { params: [I32], code: this.callsToEachFunction() });
  }

  /** The checks for one function, in order. `code` is at its first instruction. */
  checksFor(code: Reader, localCount: number): Insertion[] {
    const forLocals = Math.floor(localCount / LOCALS_PER_FUEL);
    return placeFuelChecks(code, this.layout.imports.length).map(({ at, cost }) => ({
      at,
      code: this.spend(i32(cost + forLocals)),
    }));
  }

  affects(opcode: number): boolean {
    if (opcode >= ATOMIC) unfit('has atomic instructions');
    if (opcode >= MISC) return BULK.has(opcode) || REFUSED.has(opcode);
    return (opcode >= Op.call && opcode <= 0x14) || opcode === Op.memoryGrow || REFUSED.has(opcode);
  }

  /** `edited` is what the instruction would become in a module without fuel. */
  wrap(instruction: Uint8Array, edited: Code): Code {
    const reader = new Reader(instruction);
    const opcode = readOpcode(reader);
    if (REFUSED.has(opcode)) return [this.refuse, edited];
    if (BULK.has(opcode)) return [call(this.spendOnBulk), edited];
    if (opcode === Op.memoryGrow) return [call(this.refuel), edited];
    if (!callsGuest(opcode, reader, this.layout.imports.length)) return edited;
    const deepen = (by: number): Code => [global(this.depth), i32(by), Op.i32Add, setGlobal(this.depth)];
    return [deepen(1), edited, deepen(-1)];
  }

  private spend(cost: Code): Code {
    return [
      [global(this.left), cost, Op.i32Sub, setGlobal(this.left)],
      when([global(this.left), i32(0), Op.i32LtS], call(this.refuel)),
    ];
  }

  /** For as many bytes as the routine's first parameter says. */
  private spendOnBytes(limit: number): Code {
    return [
      when([local(0), i32(limit + 1), Op.i32GeU], this.refuse),
      this.spend([local(0), i32(BYTES_PER_FUEL_BITS), Op.i32ShrU, i32(1), Op.i32Add]),
    ];
  }

  /** Calls the guest's function that the routine's first parameter names, with an empty tank. */
  private callsToEachFunction(): Code {
    const { imports, functions, types } = this.layout;
    const calls = functions.slice(imports.length).map((type, index) => {
      const values = types[type]?.params.map((name) => ZERO_VALUES[name] ?? unfit('has typed references'));
      const target = imports.length + index;
      return when([local(0), i32(index), Op.i32Eq], values ?? [], call(target), Op.unreachable);
    });
    return [i32(0), setGlobal(this.left), calls];
  }
}

function checkShape({ sections, types, functions, tables, memory }: Layout): void {
  const sizeOf = (id: number): number => sections.get(id)?.length ?? 0;
  if (!memory) unfit('has no memory');
  if (sizeOf(Section.code) > MAX_CODE_BYTES || functions.length > MAX_FUNCTIONS) unfit('has too much code');
  const segments = sections.has(Section.data)
    ? new Reader(sections.get(Section.data) as Uint8Array).u32()
    : 0;
  const setupBytes = SETUP_SECTIONS.reduce((sum, id) => sum + sizeOf(id), segments);
  const entries = tables.reduce((sum, { initial }) => sum + initial, tables.length);
  if (setupBytes > MAX_SETUP_BYTES || entries > MAX_TABLE_ENTRIES) unfit('is slow to instantiate');
  if (types.some(({ params, results }) => params.length + results.length > MAX_TYPE_VALUES))
    unfit('passes too many values at once');
}

function unfit(reason: string): never {
  throw new InvalidModuleError(`The module cannot count fuel, since it ${reason}.`);
}
