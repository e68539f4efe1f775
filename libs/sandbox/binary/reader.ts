import { InvalidModuleError } from '../types';

/** A cursor over part of a binary that refuses to pass its end. */
export class Reader {
  constructor(
    readonly bytes: Uint8Array,
    public at = 0,
    readonly end = bytes.length,
  ) {}

  get done(): boolean {
    return this.at >= this.end;
  }

  byte(): number {
    if (this.at >= this.end) throw this.truncated();
    return this.bytes[this.at++] as number;
  }

  /** An unsigned LEB128 number, which linkers may have padded. */
  u32(): number {
    let value = 0;
    for (let scale = 1; scale <= 2 ** 28; scale *= 128) {
      const byte = this.byte();
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    throw damaged(`a number at byte ${this.at} is too long`);
  }

  s32(): number {
    let value = 0;
    for (let shift = 0; shift <= 28; shift += 7) {
      const byte = this.byte();
      value |= (byte & 0x7f) << shift;
      if (byte < 0x80) return shift < 28 && byte & 0x40 ? value | (-1 << (shift + 7)) : value;
    }
    throw damaged(`a number at byte ${this.at} is too long`);
  }

  skipNumber(): void {
    while (this.byte() >= 0x80);
  }

  skip(length: number): void {
    if (length > this.end - this.at) throw this.truncated();
    this.at += length;
  }

  /** Reads a length, and steps over that many bytes, which the returned reader covers. */
  sized(): Reader {
    const length = this.u32();
    this.skip(length);
    return new Reader(this.bytes, this.at - length, this.at);
  }

  rest(): Uint8Array {
    return this.bytes.subarray(this.at, this.end);
  }

  since(start: number): Uint8Array {
    return this.bytes.subarray(start, this.at);
  }

  name(): string {
    const { buffer, byteOffset, length } = this.sized().rest();
    return Buffer.from(buffer, byteOffset, length).toString();
  }

  list<T>(read: (reader: Reader) => T): T[] {
    const items: T[] = [];
    for (let left = this.u32(); left > 0; left--) items.push(read(this));
    return items;
  }

  private truncated(): InvalidModuleError {
    return damaged(`it is cut short at byte ${this.end}`);
  }
}

export function damaged(cause: string): InvalidModuleError {
  return new InvalidModuleError(`The file is not valid WebAssembly: ${cause}. Build or upload it again.`);
}
