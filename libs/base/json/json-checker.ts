/** What may come next. */
enum Expect {
  Value,
  ValueOrEnd,
  Key,
  KeyOrEnd,
  Colon,
  CommaOrEnd,
  // White space is skipped in the states above, and not in those below.
  StringByte,
  Escape,
  HexDigit,
  WordByte,
  FirstDigit,
  IntegerDigit,
  Fraction,
  FirstDecimal,
  Decimal,
  ExponentSign,
  FirstExponentDigit,
  ExponentDigit,
  Nothing,
}

const bytesOf = (text: string): number[] => [...Buffer.from(text)];
const byteOf = (character: string): number => character.charCodeAt(0);

const [QUOTE, BACKSLASH, COMMA, COLON, MINUS, PLUS, POINT, ZERO, U] = bytesOf('"\\,:-+.0u');
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = bytesOf('[]{}');
const ESCAPES = new Set(bytesOf('"\\/bfnrt'));
const HEX_DIGITS = new Set(bytesOf('0123456789abcdefABCDEF'));
const WORDS = new Map(['true', 'false', 'null'].map((word) => [byteOf(word), word]));

const isSpace = (byte: number): boolean => byte === 0x20 || byte === 0x0a || byte === 0x0d || byte === 0x09;
const isDigit = (byte: number): boolean => byte >= 0x30 && byte <= 0x39;
const isExponent = (byte: number): boolean => byte === 0x65 || byte === 0x45;

/** Tells whether `JSON.parse` would take some UTF-8 text. It is given a piece at a time, and builds no values. */
export class JsonChecker {
  private expected = Expect.Value;
  /** For each open list or object, the byte that closes it. */
  private closers = new Uint8Array(64);
  private depth = 0;
  private isKey = false;
  private word = '';
  /** How much of the word, or of a `\u` escape, has been read. */
  private read = 0;

  /** False once the text cannot be JSON, whatever follows. */
  add(bytes: Uint8Array): boolean {
    let { expected } = this;
    for (let at = 0; at < bytes.length && expected !== Expect.Nothing; at++)
      expected = this.after(expected, bytes[at] ?? 0);
    this.expected = expected;
    return expected !== Expect.Nothing;
  }

  /** Whether all that was added is one whole value. */
  end(): boolean {
    return this.add(Buffer.from(' ')) && this.expected === Expect.CommaOrEnd && this.depth === 0;
  }

  private after(expected: Expect, byte: number): Expect {
    if (expected === Expect.StringByte) {
      if (byte === QUOTE) return this.isKey ? Expect.Colon : Expect.CommaOrEnd;
      if (byte === BACKSLASH) return Expect.Escape;
      return byte < 0x20 ? Expect.Nothing : expected;
    }
    if (expected <= Expect.CommaOrEnd) return this.betweenValues(expected, byte);
    return expected <= Expect.WordByte ? this.inSpelling(expected, byte) : this.inNumber(expected, byte);
  }

  private betweenValues(expected: Expect, byte: number): Expect {
    if (isSpace(byte)) return expected;
    const closer = this.depth > 0 ? this.closers[this.depth - 1] : undefined;
    const mayEnd =
      expected === Expect.CommaOrEnd || expected === Expect.ValueOrEnd || expected === Expect.KeyOrEnd;
    if (mayEnd && byte === closer) {
      this.depth--;
      return Expect.CommaOrEnd;
    }
    if (expected === Expect.CommaOrEnd) {
      if (byte !== COMMA || closer === undefined) return Expect.Nothing;
      return closer === CLOSE_LIST ? Expect.Value : Expect.Key;
    }
    if (expected === Expect.Colon) return byte === COLON ? Expect.Value : Expect.Nothing;
    this.isKey = expected === Expect.Key || expected === Expect.KeyOrEnd;
    if (byte === QUOTE) return Expect.StringByte;
    return this.isKey ? Expect.Nothing : this.beginValue(byte);
  }

  private beginValue(byte: number): Expect {
    if (byte === OPEN_LIST || byte === OPEN_OBJECT) {
      if (this.depth === this.closers.length) this.closers = Buffer.concat([this.closers, this.closers]);
      this.closers[this.depth++] = (byte === OPEN_LIST ? CLOSE_LIST : CLOSE_OBJECT) ?? 0;
      return byte === OPEN_LIST ? Expect.ValueOrEnd : Expect.KeyOrEnd;
    }
    if (byte === MINUS) return Expect.FirstDigit;
    if (isDigit(byte)) return this.inNumber(Expect.FirstDigit, byte);
    this.word = WORDS.get(byte) ?? '';
    this.read = 1;
    return this.word ? Expect.WordByte : Expect.Nothing;
  }

  private inSpelling(expected: Expect, byte: number): Expect {
    if (expected === Expect.Escape) {
      this.read = 0;
      if (byte === U) return Expect.HexDigit;
      return ESCAPES.has(byte) ? Expect.StringByte : Expect.Nothing;
    }
    if (expected === Expect.HexDigit) {
      if (!HEX_DIGITS.has(byte)) return Expect.Nothing;
      return ++this.read === 4 ? Expect.StringByte : expected;
    }
    if (byte !== this.word.charCodeAt(this.read)) return Expect.Nothing;
    return ++this.read === this.word.length ? Expect.CommaOrEnd : expected;
  }

  private inNumber(expected: Expect, byte: number): Expect {
    if (expected === Expect.ExponentSign && (byte === PLUS || byte === MINUS))
      return Expect.FirstExponentDigit;
    const digitLeadsTo = (next: Expect): Expect => (isDigit(byte) ? next : Expect.Nothing);
    if (expected === Expect.FirstDigit)
      return digitLeadsTo(byte === ZERO ? Expect.Fraction : Expect.IntegerDigit);
    if (expected === Expect.FirstDecimal) return digitLeadsTo(Expect.Decimal);
    if (expected === Expect.ExponentSign || expected === Expect.FirstExponentDigit)
      return digitLeadsTo(Expect.ExponentDigit);
    if (isDigit(byte) && expected !== Expect.Fraction) return expected;
    if (byte === POINT && expected <= Expect.Fraction) return Expect.FirstDecimal;
    if (isExponent(byte) && expected !== Expect.ExponentDigit) return Expect.ExponentSign;
    return this.betweenValues(Expect.CommaOrEnd, byte);
  }
}
