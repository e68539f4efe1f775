import type { Additions } from './controls';
import {
  call,
  type Code,
  global,
  I32,
  i32,
  I64,
  i64,
  local,
  Op,
  type Routine,
  setGlobal,
  setLocal,
  u32,
  when,
} from './encode';
import { ATOMIC, MISC, readOffset, readOpcode, SIMD } from './instructions';
import { Reader } from './reader';

/**
 * Writes are noted in two 64-bit globals. In one, chunk `n` has bit `n % 64`. The other has a bit for each of a chunk's
 * 64 lines, which all chunks share. A reset restores the marked lines of the marked chunks.
 */
export const CHUNK_BITS = 15;
export const LINE_BITS = CHUNK_BITS - 6;
/** A store marks the line of its base address alone when it ends at most this far beyond it. */
export const SLACK_BYTES = 256;

const [F32, F64, V128] = [0x7d, 0x7c, 0x7b];
/** Locals that every function gains: an address, a length, and a value of each type. */
const SCRATCH = [I32, I32, I32, I64, F32, F64, V128];
const [ADDRESS, LENGTH, FIRST_VALUE] = [0, 1, 2];
const WIDEST_STORE = 16;

/** The type of the value that each kind of store takes. */
const STORES = new Map([
  ...[I32, I64, F32, F64, I32, I32, I64, I64, I64].map((type, index) => [0x36 + index, type] as const),
  ...[11, 88, 89, 90, 91].map((number) => [SIMD + number, V128] as const),
]);
/** memory.init, memory.copy and memory.fill all take a destination, a source and a length. */
const BULK_WRITES = [MISC + 8, MISC + 10, MISC + 11];

/** A global with a bit for each unit of `2 ** unitBits` bytes. */
interface Mask {
  index: number;
  unitBits: number;
}

/** Makes a module note which chunks of memory it writes, so that a reset can restore only those. */
export class WriteTracking {
  private readonly masks: Mask[];
  private readonly markRange: number;
  private usesVectors = false;

  constructor(add: Additions) {
    this.masks = [CHUNK_BITS, LINE_BITS].map((unitBits) => ({
      unitBits,
      index: add.global([I64, 1, i64(0), Op.end]),
    }));
    const [start, length, span] = [0, 1, 2];
    const last = [local(start), local(length), Op.i32Add, i32(1), Op.i32Sub];
    this.markRange = add.export('markWritten', {
      params: [I32, I32],
      locals: [I32],
      code: [
        when([local(length), Op.i32Eqz], Op.return),
        this.masks.map((mask) => [
          [unitOf(mask, last), unitOf(mask, local(start)), Op.i32Sub, setLocal(span)],
          when([local(span), i32(63), Op.i32GeU], i32(63), setLocal(span)),
          mark(mask, [
            [i64(2), local(span), Op.i64ExtendU, Op.i64Shl, i64(1), Op.i64Sub],
            [unitOf(mask, local(start)), Op.i64ExtendU, Op.i64Rotl],
          ]),
        ]),
      ],
    });
    const [chunks, lines] = this.masks.map(({ index }) => ({
      results: [I32],
      code: [global(index), Op.i32Wrap, global(index), i64(32), Op.i64ShrU, setGlobal(index)],
    }));
    add.export('takeWritten', chunks as Routine);
    add.export('takeWrittenLines', lines as Routine);
  }

  /** The declarations of the scratch locals that the last function needed. A CPU may lack vectors. */
  takeLocals(): Code[] {
    const types = this.usesVectors ? SCRATCH : SCRATCH.slice(0, -1);
    this.usesVectors = false;
    return types.map((type) => [1, type]);
  }

  writes(opcode: number): boolean {
    if (opcode >= ATOMIC) throw new Error('Atomic instructions are not tracked');
    return opcode >= 0x36 && (STORES.has(opcode) || BULK_WRITES.includes(opcode));
  }

  /** What goes before an instruction that writes. `scratch` is the index of the first scratch local. */
  before(opcode: number, instruction: Uint8Array, scratch: number): Code {
    const type = STORES.get(opcode);
    const address = scratch + ADDRESS;
    const value = scratch + SCRATCH.indexOf(type ?? I32, FIRST_VALUE);
    const saveOperands = [setLocal(value), Op.localTee, u32(address)];
    if (type === undefined) {
      const length = scratch + LENGTH;
      return [
        [setLocal(length), saveOperands, local(length), call(this.markRange)],
        [local(address), local(value), local(length)],
      ];
    }
    this.usesVectors ||= type === V128;
    const reader = new Reader(instruction);
    readOpcode(reader);
    const offset = readOffset(reader);
    const target = [local(address), offset + WIDEST_STORE > SLACK_BYTES ? [i32(offset), Op.i32Add] : []];
    const marks = this.masks.map((mask) =>
      mark(mask, [i64(1), unitOf(mask, target), Op.i64ExtendU, Op.i64Shl]),
    );
    return [saveOperands, marks, local(value)];
  }
}

function mark({ index }: Mask, bits: Code): Code {
  return [bits, global(index), Op.i64Or, setGlobal(index)];
}

function unitOf({ unitBits }: Mask, address: Code): Code {
  return [address, i32(unitBits), Op.i32ShrU];
}
