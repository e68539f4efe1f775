import { isUtf8 } from 'node:buffer';

/** Reads BSON's plain parts in order. MongoDB has checked the structure, but not the text. */
export class BsonReader {
  /** How many strings so far were not UTF-8, and so were read with U+FFFD in them. */
  badTexts = 0;
  private offset = 0;

  constructor(private readonly bson: Buffer) {}

  byte(): number {
    return this.bson.readUInt8(this.advance(1));
  }

  int32(): number {
    return this.bson.readInt32LE(this.advance(4));
  }

  uint32(): number {
    return this.bson.readUInt32LE(this.advance(4));
  }

  int64(): bigint {
    return this.bson.readBigInt64LE(this.advance(8));
  }

  double(): number {
    return this.bson.readDoubleLE(this.advance(8));
  }

  bytes(length: number): Buffer {
    return this.bson.subarray(this.advance(length), this.offset);
  }

  /** Text that follows its length, and may hold NULs. */
  string(): string {
    return this.text(this.int32() - 1);
  }

  /** Text that a NUL ends. */
  cString(): string {
    return this.text(this.bson.indexOf(0, this.offset) - this.offset);
  }

  private text(length: number): string {
    const start = this.advance(length);
    const text = this.bson.toString('utf8', start, this.offset);
    if (text.includes('\uFFFD') && !isUtf8(this.bson.subarray(start, this.offset))) this.badTexts++;
    this.advance(1);
    return text;
  }

  /** Gives the offset before the move. */
  private advance(length: number): number {
    const start = this.offset;
    if (length < 0 || start + length > this.bson.length) throw new Error('a value runs past its end');
    this.offset += length;
    return start;
  }
}
