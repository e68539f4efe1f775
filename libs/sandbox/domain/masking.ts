import { ESCAPINGS, isLineBreak, unescaped } from './escapes';

const MASK = '***';
/** Enough for JSON in a form, or in a JSON string. */
const ESCAPE_DEPTH = 2;
/** Read past a cut, so that ordinary text before it is not taken for the start of a secret. */
const LOOKAHEAD_BYTES = 1024;

/** Which ends of a text were cut off. */
interface Cut {
  start?: boolean;
  end?: boolean;
}

/** Part of what a guest wrote, and which of its bytes belong to a secret. */
export interface Piece {
  bytes: Uint8Array;
  hidden?: Uint8Array;
}

/** Finds secrets in bytes. It sees through line breaks, and through the escapes of JSON, URLs and forms. */
export class Masker {
  private readonly secrets: Buffer[];

  constructor(secrets: readonly string[]) {
    const spellings = secrets.flatMap((secret) => [
      secret,
      JSON.stringify(secret).slice(1, -1),
      encodeURIComponent(secret.toWellFormed()),
    ]);
    this.secrets = [...new Set(spellings)]
      .map((secret) => Buffer.from(secret.replace(/[\r\n]/g, '')))
      .filter((secret) => secret.length > 0);
  }

  /** Marks secrets in the pieces, read as one text. At an end that was cut, part of a secret is enough. */
  mark(pieces: readonly Piece[], cut: Cut = {}): void {
    if (this.secrets.length === 0) return;
    const joined = Buffer.concat(pieces.map(({ bytes }) => bytes));
    let length = 0;
    for (const byte of joined) {
      if (isLineBreak(byte)) continue;
      joined[length] = byte;
      length++;
    }
    const hidden = this.findEscaped(joined.subarray(0, length), cut, ESCAPE_DEPTH);
    if (!hidden.includes(1)) return;
    let at = 0;
    for (const piece of pieces) {
      piece.hidden ??= new Uint8Array(piece.bytes.length);
      const marks = piece.hidden;
      piece.bytes.forEach((byte, index) => {
        if (isLineBreak(byte)) return;
        if (hidden[at]) marks[index] = 1;
        at++;
      });
    }
  }

  /** The text with its secrets masked, and cut to about `limit` bytes. */
  mask(text: string, limit: number): string {
    const bytes = Buffer.from(text.slice(0, limit + 1));
    const isCut = bytes.length > limit;
    const piece = { bytes: bytes.subarray(0, limit) };
    this.mark([piece], { end: isCut });
    return textOf([piece]) + (isCut ? '...' : '');
  }

  /** The first `limit` bytes with their secrets masked. `isCut` says that `bytes` is itself only a start. */
  maskBytes(bytes: Uint8Array, limit = bytes.length, isCut = false): Buffer {
    const piece: Piece = { bytes: bytes.subarray(0, limit + LOOKAHEAD_BYTES) };
    this.mark([piece], { end: isCut || piece.bytes.length < bytes.length });
    return bytesOf([{ bytes: bytes.subarray(0, limit), hidden: piece.hidden?.subarray(0, limit) }]);
  }

  private findEscaped(text: Buffer, cut: Cut, depth: number): Uint8Array {
    const hidden = this.find(text, cut);
    if (depth === 0) return hidden;
    for (const escaping of ESCAPINGS) {
      const plain = unescaped(text, escaping);
      if (!plain) continue;
      const found = this.findEscaped(plain.bytes, cut, depth - 1);
      for (let start = found.indexOf(1); start >= 0;) {
        const next = found.indexOf(0, start);
        const end = next < 0 ? found.length : next;
        hidden.fill(1, plain.starts[start], plain.ends[end - 1]);
        start = found.indexOf(1, end);
      }
    }
    return hidden;
  }

  private find(text: Buffer, cut: Cut): Uint8Array {
    const hidden = new Uint8Array(text.length);
    for (const secret of this.secrets) {
      for (let at = text.indexOf(secret); at >= 0; at = text.indexOf(secret, at + 1)) {
        hidden.fill(1, at, at + secret.length);
      }
      const longest = Math.min(secret.length, text.length);
      if (cut.start) hidden.fill(1, 0, overlap(secret, text, longest));
      if (cut.end) hidden.fill(1, text.length - overlap(text, secret, longest));
      if ((cut.start || cut.end) && secret.includes(text) && text.length >= 8) hidden.fill(1);
    }
    return hidden;
  }
}

/** The length of the longest end of `first` with which `second` begins. */
function overlap(first: Buffer, second: Buffer, longest: number): number {
  for (let length = longest; length > 0; length--) {
    const start = first.length - length;
    if (first[start] === second[0] && second.compare(first, start, first.length, 0, length) === 0)
      return length;
  }
  return 0;
}

export function textOf(pieces: readonly Piece[]): string {
  return bytesOf(pieces).toString();
}

/** Joins marked pieces, with one mask for each run of hidden bytes. */
function bytesOf(pieces: readonly Piece[]): Buffer {
  const parts: Uint8Array[] = [];
  let isHiding = false;
  for (const { bytes, hidden } of pieces) {
    for (let at = 0; at < bytes.length;) {
      const hides = hidden?.[at] === 1;
      const change = hidden?.indexOf(hides ? 0 : 1, at) ?? -1;
      const end = change < 0 ? bytes.length : change;
      if (!hides) parts.push(bytes.subarray(at, end));
      else if (!isHiding) parts.push(Buffer.from(MASK));
      isHiding = hides;
      at = end;
    }
  }
  return Buffer.concat(parts);
}
