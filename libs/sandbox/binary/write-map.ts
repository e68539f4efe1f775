import { WRITE_MAP } from '../domain/handler-abi';
import type { Additions } from './controls';
import { type Code, global, I32, i32, local, Op, setGlobal, setLocal, u32, when } from './encode';
import { WriteTracker } from './write-tracker';

/** The map has a byte for each line of this many bits, and so covers the largest memory that is kept. */
export const MAP_LINE_BITS = 8;

const [I32_LT_U, I32_OR, MEMORY_FILL] = [0x49, 0x72, [0xfc, 11, 0]];
const COVERED_BYTES = WRITE_MAP.bytes << MAP_LINE_BITS;

const lineOf = (address: Code): Code => [address, i32(MAP_LINE_BITS), Op.i32ShrU];

/**
 * Notes writes in a part of the guest's own memory that its kind leaves to the host. That is far more exact than masks for an
 * interpreter, whose reference counts lie all over its heap.
 *
 * A guest could write to the map, but not unseen. A store is noted after it is made, so the last one into the map leaves its
 * own mark. Any other write that could touch the map sets a global.
 */
export class WriteMap extends WriteTracker {
  protected readonly markRange: number;

  constructor(add: Additions) {
    super();
    const isSpoilt = add.global([I32, 1, i32(0), Op.end]);
    const [start, length, last] = [0, 1, 2];
    const isOutside = (value: number): Code => [local(value), i32(COVERED_BYTES), Op.i32GeU];
    this.markRange = add.export('markWritten', {
      params: [I32, I32],
      locals: [I32],
      code: [
        when([local(length), Op.i32Eqz], Op.return),
        [local(start), local(length), Op.i32Add, i32(1), Op.i32Sub, setLocal(last)],
        when(
          [
            [local(start), i32(WRITE_MAP.address + WRITE_MAP.bytes), I32_LT_U],
            [isOutside(last), I32_OR, local(last), local(start), I32_LT_U, I32_OR],
          ],
          [i32(1), setGlobal(isSpoilt), Op.return],
        ),
        [lineOf(local(start)), i32(WRITE_MAP.address), Op.i32Add, i32(1)],
        [lineOf(local(last)), lineOf(local(start)), Op.i32Sub, i32(1), Op.i32Add, MEMORY_FILL],
      ],
    });
    add.export('takeMapSpoilt', { results: [I32], code: [global(isSpoilt), i32(0), setGlobal(isSpoilt)] });
  }

  protected markStore(address: Code, offset: number): Code {
    const line = lineOf([address, offset > 0 ? [i32(offset), Op.i32Add] : []]);
    return [line, i32(WRITE_MAP.bytes - 1), Op.i32And, i32(1), Op.i32Store8, 0, u32(WRITE_MAP.address)];
  }
}
