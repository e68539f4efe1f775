import { InvalidModuleError } from '../types';
import { damaged, type Reader } from './reader';

/** A prefixed instruction is numbered as its prefix's base plus its own number. */
export const MISC = 0x1000;
export const SIMD = 0x2000;
export const ATOMIC = 0x3000;
const GC_PREFIX = 0xfb;
const REF_EQ = 0xd3;

export function usesGcTypes(): InvalidModuleError {
  return new InvalidModuleError(
    'The module uses garbage-collected types (WasmGC), whose memory cannot be limited. Build it for linear memory.',
  );
}

const TYPE_NAMES: Record<number, string> = {
  0x7f: 'i32',
  0x7e: 'i64',
  0x7d: 'f32',
  0x7c: 'f64',
  0x7b: 'v128',
  0x70: 'funcref',
  0x6f: 'externref',
  0x69: 'exnref',
};

/** Reads a value type or a block type, and names it. */
export function readType(reader: Reader): string {
  const first = reader.byte();
  if (first >= 0x80) reader.skipNumber();
  if (first !== 0x63 && first !== 0x64) return TYPE_NAMES[first] ?? 'ref';
  return TYPE_NAMES[reader.u32()] ?? 'ref';
}

const within = (value: number, low: number, high: number): boolean => value >= low && value <= high;

/** Reads the alignment and the offset of a memory access, and returns the offset. */
export function readOffset(reader: Reader): number {
  const namesMemory = reader.u32() & 0x40;
  if (namesMemory) reader.skipNumber();
  return reader.u32();
}

export function readOpcode(reader: Reader): number {
  const first = reader.byte();
  if (first === GC_PREFIX || first === REF_EQ) throw usesGcTypes();
  if (first < GC_PREFIX) return first;
  const number = reader.u32();
  if (first === 0xff || number >= MISC) throw unknown(reader);
  return (first - GC_PREFIX) * MISC + number;
}

/** Steps over what follows an opcode. An unknown one is refused, since guessing could hide the next. */
export function skipImmediates(reader: Reader, opcode: number): void {
  if (opcode >= MISC) return skipPrefixed(reader, opcode);
  if (within(opcode, 0x20, 0x26) || within(opcode, 0x3f, 0x42)) return reader.skipNumber();
  if (within(opcode, 0x45, 0xc4)) return;
  if (within(opcode, 0x28, 0x3e)) return void readOffset(reader);
  switch (opcode) {
    case 0x00: // unreachable
    case 0x01: // nop
    case 0x05: // else
    case 0x0a: // throw_ref
    case 0x0b: // end
    case 0x0f: // return
    case 0x19: // catch_all
    case 0x1a: // drop
    case 0x1b: // select
    case 0xd1: // ref.is_null
    case 0xd4: // ref.as_non_null
      return;
    case 0x02: // block
    case 0x03: // loop
    case 0x04: // if
    case 0x06: // try
      return void readType(reader);
    case 0x07: // catch
    case 0x08: // throw
    case 0x09: // rethrow
    case 0x0c: // br
    case 0x0d: // br_if
    case 0x10: // call
    case 0x12: // return_call
    case 0x14: // call_ref
    case 0x15: // return_call_ref
    case 0x18: // delegate
    case 0xd0: // ref.null
    case 0xd2: // ref.func
    case 0xd5: // br_on_null
    case 0xd6: // br_on_non_null
      return reader.skipNumber();
    case 0x0e: // br_table
      return skipNumbers(reader, reader.u32() + 1);
    case 0x11: // call_indirect
    case 0x13: // return_call_indirect
      return skipNumbers(reader, 2);
    case 0x1c: // select with types
      return void reader.list(readType);
    case 0x1f: // try_table, whose first two kinds of clause name a tag as well as a label
      readType(reader);
      return void reader.list(() => skipNumbers(reader, reader.byte() < 2 ? 2 : 1));
    case 0x43: // f32.const
      return reader.skip(4);
    case 0x44: // f64.const
      return reader.skip(8);
    default:
      throw unknown(reader);
  }
}

/** How many indexes follow each 0xfc instruction: saturating conversions, bulk memory, tables, wide sums. */
const MISC_INDEXES = [0, 0, 0, 0, 0, 0, 0, 0, 2, 1, 2, 1, 2, 1, 2, 1, 1, 1, undefined, 0, 0, 0, 0];

function skipPrefixed(reader: Reader, opcode: number): void {
  const number = opcode % MISC;
  if (opcode < SIMD) {
    const indexes = MISC_INDEXES[number];
    if (indexes === undefined) throw unknown(reader);
    skipNumbers(reader, indexes);
  } else if (opcode < ATOMIC) {
    if (number > 0x113) throw unknown(reader);
    if (number <= 11 || within(number, 84, 93)) readOffset(reader);
    if (within(number, 12, 13)) reader.skip(16);
    const namesLane = within(number, 21, 34) || within(number, 84, 91);
    if (namesLane) reader.skip(1);
  } else if (number === 3) reader.skip(1);
  else if (number <= 2 || within(number, 0x10, 0x4e)) readOffset(reader);
  else throw unknown(reader);
}

function skipNumbers(reader: Reader, count: number): void {
  for (let left = count; left > 0; left--) reader.skipNumber();
}

function unknown(reader: Reader): InvalidModuleError {
  return damaged(`the instruction before byte ${reader.at} is unknown`);
}
