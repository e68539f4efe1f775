import { call, type Code, I32, I64, local, Op, setLocal, u32 } from './encode';
import { ATOMIC, MISC, readOffset, readOpcode, SIMD } from './instructions';
import { Reader } from './reader';

const [F32, F64, V128] = [0x7d, 0x7c, 0x7b];
/** Locals that every function gains: an address, a length, and a value of each type. */
const SCRATCH = [I32, I32, I32, I64, F32, F64, V128];
const [ADDRESS, LENGTH, FIRST_VALUE] = [0, 1, 2];
export const WIDEST_STORE = 16;

/** The type of the value that each kind of store takes. */
const STORES = new Map([
  ...[I32, I64, F32, F64, I32, I32, I64, I64, I64].map((type, index) => [0x36 + index, type] as const),
  ...[11, 88, 89, 90, 91].map((number) => [SIMD + number, V128] as const),
]);
/** memory.init, memory.copy and memory.fill all take a destination, a source and a length. */
const BULK_WRITES = [MISC + 8, MISC + 10, MISC + 11];

/** Makes a module note where it writes, so that a reset can restore only that. */
export abstract class WriteTracker {
  /** The function that notes a start and a length. The host calls it too, as `markWritten`. */
  protected abstract readonly markRange: number;
  private usesVectors = false;

  /** What goes after a store. `address` gives its operand. */
  protected abstract markStore(address: Code, offset: number): Code;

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

  /** What replaces an instruction that writes. `scratch` is the index of the first scratch local. */
  wrap(opcode: number, instruction: Uint8Array, scratch: number): Code {
    const type = STORES.get(opcode);
    const address = scratch + ADDRESS;
    const value = scratch + SCRATCH.indexOf(type ?? I32, FIRST_VALUE);
    const saveOperands = [setLocal(value), Op.localTee, u32(address)];
    if (type === undefined) {
      const length = scratch + LENGTH;
      return [
        [setLocal(length), saveOperands, local(length), call(this.markRange)],
        [local(address), local(value), local(length), instruction],
      ];
    }
    this.usesVectors ||= type === V128;
    const reader = new Reader(instruction);
    readOpcode(reader);
    return [saveOperands, local(value), instruction, this.markStore(local(address), readOffset(reader))];
  }
}
