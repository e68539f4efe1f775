import type { Additions } from './controls';
import {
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
  when,
} from './encode';
import { WIDEST_STORE, WriteTracker } from './write-tracker';

/**
 * Writes are noted in two 64-bit globals. In one, chunk `n` has bit `n % 64`. The other has a bit for each of a chunk's
 * 64 lines, which all chunks share. A reset restores the marked lines of the marked chunks.
 */
export const CHUNK_BITS = 15;
export const LINE_BITS = CHUNK_BITS - 6;
/** A store marks the line of its base address alone when it ends at most this far beyond it. */
export const SLACK_BYTES = 256;

/** A global with a bit for each unit of `2 ** unitBits` bytes. */
interface Mask {
  index: number;
  unitBits: number;
}

/** Notes writes in masks, which fits any module. */
export class WriteMasks extends WriteTracker {
  private readonly masks: Mask[];
  protected readonly markRange: number;

  constructor(add: Additions) {
    super();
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

  protected markStore(address: Code, offset: number): Code {
    const target = [address, offset + WIDEST_STORE > SLACK_BYTES ? [i32(offset), Op.i32Add] : []];
    return this.masks.map((mask) => mark(mask, [i64(1), unitOf(mask, target), Op.i64ExtendU, Op.i64Shl]));
  }
}

function mark({ index }: Mask, bits: Code): Code {
  return [bits, global(index), Op.i64Or, setGlobal(index)];
}

function unitOf({ unitBits }: Mask, address: Code): Code {
  return [address, i32(unitBits), Op.i32ShrU];
}
