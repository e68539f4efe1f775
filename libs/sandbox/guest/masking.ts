const MASK = '***';
const isLineBreak = (byte: number | undefined): boolean => byte === 0x0a || byte === 0x0d;

/** Part of what a guest wrote, and which of its bytes belong to a secret. */
export interface Piece {
  bytes: Uint8Array;
  hidden?: Uint8Array;
}

/** Finds secrets in bytes. It ignores line breaks, so wrapping a secret does not reveal it. */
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
  mark(pieces: readonly Piece[], cut: { start?: boolean; end?: boolean } = {}): void {
    if (this.secrets.length === 0) return;
    const joined = Buffer.concat(pieces.map(({ bytes }) => bytes));
    let length = 0;
    for (const byte of joined) {
      if (isLineBreak(byte)) continue;
      joined[length] = byte;
      length++;
    }
    const hidden = this.find(joined.subarray(0, length), cut);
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

  private find(text: Buffer, cut: { start?: boolean; end?: boolean }): Uint8Array {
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

/** Joins marked pieces, with one mask for each run of hidden bytes. */
export function textOf(pieces: readonly Piece[]): string {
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
  return Buffer.concat(parts).toString();
}
