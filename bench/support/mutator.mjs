/** Bytes that mean much in WebAssembly: small counts, opcodes, types, and the edges of LEB128. */
const TELLING = [0, 1, 2, 3, 0x0b, 0x10, 0x3f, 0x40, 0x41, 0x70, 0x7e, 0x7f, 0x80, 0xff];
const HEADER_BYTES = 8;

/** Makes damaged copies of binaries. The same seed makes the same ones. */
export class Mutator {
  constructor(seed) {
    this.state = seed;
  }

  /** A whole number below `limit`, by xorshift. */
  below(limit) {
    this.state ^= this.state << 13;
    this.state ^= this.state >>> 17;
    this.state ^= this.state << 5;
    return (this.state >>> 0) % limit;
  }

  /** Never the binary as it was. */
  mutate(binary) {
    let bytes = Buffer.from(binary);
    for (let edits = 1 + this.below(3); edits > 0 || bytes.equals(binary); edits--) bytes = this.edit(bytes);
    return new Uint8Array(bytes);
  }

  /** Most edits keep the length, since any other is refused at the first section that it shifts. */
  edit(bytes) {
    const place = () => HEADER_BYTES + this.below(Math.max(1, bytes.length - HEADER_BYTES));
    const [at, from, length, kind] = [place(), place(), 1 + this.below(16), this.below(20)];
    const [head, run] = [bytes.subarray(0, at), bytes.subarray(from, from + length)];
    if (kind === 0) return head;
    if (kind === 1) return Buffer.concat([head, bytes.subarray(at + length)]);
    if (kind === 2) return Buffer.concat([head, run, bytes.subarray(at)]);
    if (kind === 3) run.copy(bytes, at);
    else if (kind === 4) Buffer.of(0xff, 0xff, 0xff, 0xff, 0x0f).copy(bytes, at);
    else if (kind < 9) bytes[at] = TELLING[this.below(TELLING.length)];
    else if (kind < 13) bytes[at] ^= 1 << this.below(8);
    else if (kind < 17) bytes[at] += this.below(2) ? 1 : -1;
    else bytes[at] = this.below(256);
    return bytes;
  }
}
