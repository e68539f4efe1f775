import { type Code, i32, Op, s32, u32, Writer } from '../encode';
import { MISC, readOpcode, readType, skipImmediates } from '../instructions';
import { readLocals } from '../layout';
import { damaged, Reader } from '../reader';
import { at, type Sort } from './core-module';

export type Space = Exclude<Sort, 'memory'> | 'type' | 'data' | 'element';

/** The index spaces that an instruction's immediates refer to, in order. A memory's index is always 0. */
const INDEXES = new Map<number, Space[]>([
  [0x07, ['tag']], // catch
  [0x08, ['tag']], // throw
  [Op.call, ['function']],
  [Op.callIndirect, ['type', 'table']],
  [0x12, ['function']], // return_call
  [0x13, ['type', 'table']], // return_call_indirect
  [0x14, ['type']], // call_ref
  [0x15, ['type']], // return_call_ref
  [Op.globalGet, ['global']],
  [Op.globalSet, ['global']],
  [0x25, ['table']], // table.get
  [Op.tableSet, ['table']],
  [Op.refFunc, ['function']],
  [MISC + 8, ['data']], // memory.init
  [MISC + 9, ['data']], // data.drop
  [MISC + 12, ['element', 'table']], // table.init
  [MISC + 13, ['element']], // elem.drop
  [MISC + 14, ['table', 'table']], // table.copy
  [MISC + 15, ['table']], // table.grow
  [MISC + 16, ['table']], // table.size
  [MISC + 17, ['table']], // table.fill
]);
/** The engine's own limit. */
const MAX_FUNCTION_BYTES = 7_654_321;
const TRY_TABLE = 0x1f;
/** block, loop, if, try and try_table */
const BLOCKS = [0x02, 0x03, 0x04, 0x06, TRY_TABLE];

/** By opcode. Most instructions hold no index, and this says so quicker than a map. */
const MAY_HOLD_INDEX = new Uint8Array(4 * MISC);
for (const opcode of [...INDEXES.keys(), ...BLOCKS]) MAY_HOLD_INDEX[opcode] = 1;

const ARITHMETIC = new Map<number, (a: number, b: number) => number>([
  [Op.i32Add, (a, b) => (a + b) | 0],
  [Op.i32Sub, (a, b) => (a - b) | 0],
  [Op.i32Mul, Math.imul],
]);

/** A constant expression that reads no global, without its `end`. A number is the value of an i32. */
export type Constant = number | Uint8Array;
/** A v128.const, which is the longest single one. */
const MAX_CONSTANT_BYTES = 18;

export const encodeConstant = (constant: Constant): Code => [
  typeof constant === 'number' ? i32(constant) : constant,
  Op.end,
];

/** What all relocations of one merge share. */
export interface Findings {
  /** By merged index: the value of each global that is immutable. */
  constants: Map<number, Constant>;
  /** Functions that `ref.func` names, which the merged module must declare. */
  referenced: Set<number>;
  namesData: boolean;
}

/** Moves one module's code from its own indexes to those of the merged module. */
export class Relocation {
  private readonly body = new Writer();

  constructor(
    private readonly spaces: Record<Space, number[]>,
    private readonly findings: Findings,
  ) {}

  index(space: Space, own: number): number {
    return at(this.spaces[space], own, space);
  }

  /** Works out the value, since a merged module imports no global and may not read its own in a constant. */
  constant(expression: Uint8Array): Constant {
    const reader = new Reader(expression);
    const stack: Constant[] = [];
    for (let start = 0, opcode; (opcode = readOpcode(reader)) !== Op.end; start = reader.at) {
      const operation = ARITHMETIC.get(opcode);
      if (operation) {
        const [b, a] = [stack.pop(), stack.pop()];
        if (typeof a !== 'number' || typeof b !== 'number') throw badConstant();
        stack.push(operation(a, b));
      } else stack.push(this.operand(opcode, reader, start));
    }
    if (stack.length !== 1) throw badConstant();
    return stack[0] as Constant;
  }

  /** Writes a function's body, with its length. */
  function(reader: Reader, out: Writer): void {
    const { body } = this;
    let copied = reader.at;
    body.length = 0;
    const replace = (space: Space, encode: (index: number) => Code): number => {
      body.copy(reader.bytes, copied, reader.at);
      const index = this.index(space, reader.u32());
      body.write(encode(index));
      copied = reader.at;
      return index;
    };

    if (reader.end - reader.at > MAX_FUNCTION_BYTES) throw damaged('a function is too long');
    readLocals(reader);
    while (!reader.done) {
      const opcode = readOpcode(reader);
      if (!MAY_HOLD_INDEX[opcode]) {
        skipImmediates(reader, opcode);
        continue;
      }
      const spaces = INDEXES.get(opcode);
      if (spaces) {
        for (const space of spaces) {
          const index = replace(space, u32);
          if (opcode === Op.refFunc) this.findings.referenced.add(index);
          if (space === 'data') this.findings.namesData = true;
        }
        if (opcode === MISC + 8) reader.skipNumber();
        continue;
      }
      // A block's type is a signed number: an index, or in one byte a negative code for a value type.
      if (((reader.bytes[reader.at] ?? 0) & 0xc0) === 0x40) readType(reader);
      else replace('type', s32);
      for (let clauses = opcode === TRY_TABLE ? reader.u32() : 0; clauses > 0; clauses--) {
        if (reader.byte() < 2) replace('tag', u32);
        reader.skipNumber();
      }
    }
    body.copy(reader.bytes, copied, reader.end);
    out.write(u32(body.length)).write(body.view());
  }

  private operand(opcode: number, reader: Reader, start: number): Constant {
    if (opcode === Op.i32Const) return reader.s32();
    if (opcode === Op.refFunc) return Uint8Array.of(opcode, ...u32(this.index('function', reader.u32())));
    if (opcode === Op.globalGet) {
      const value = this.findings.constants.get(this.index('global', reader.u32()));
      if (value === undefined) throw badConstant();
      return value;
    }
    skipImmediates(reader, opcode);
    if (reader.at - start > MAX_CONSTANT_BYTES) throw badConstant();
    return reader.since(start);
  }
}

function badConstant(): Error {
  return damaged('a constant expression cannot be worked out');
}
