import { BsonReader } from './bson-reader';
import { decimal128Text } from './decimal128';

const [DOCUMENT, ARRAY, CODE_WITH_SCOPE] = [0x03, 0x04, 0x0f];
const OLD_BINARY = 0x02;
const YEAR_10000_MS = 253_402_300_800_000n;
const MAX_PATH_LENGTH = 200;

export class TooLongError extends Error {}

export interface ExtendedJson {
  text: string;
  /** The path of the first field whose name or text is not UTF-8. */
  badField?: string;
}

const quote = (text: string): string => JSON.stringify(text);

function double(value: number): string {
  if (!Number.isFinite(value)) return `{"$numberDouble":"${value}"}`;
  return Object.is(value, -0) ? '-0.0' : String(value);
}

function date(ms: bigint): string {
  if (ms < 0n || ms >= YEAR_10000_MS) return `{"$date":{"$numberLong":"${ms}"}}`;
  return `{"$date":"${new Date(Number(ms)).toISOString().replace('.000Z', 'Z')}"}`;
}

function binary(reader: BsonReader): string {
  const [length, subType] = [reader.int32(), reader.byte()];
  const bytes = reader.bytes(length);
  const repeatsLength = subType === OLD_BINARY && length >= 4 && bytes.readInt32LE() === length - 4;
  const base64 = bytes.toString('base64', repeatsLength ? 4 : 0);
  return `{"$binary":{"base64":"${base64}","subType":"${subType.toString(16).padStart(2, '0')}"}}`;
}

function regularExpression(reader: BsonReader): string {
  const [pattern, options] = [reader.cString(), [...reader.cString()].sort().join('')];
  return `{"$regularExpression":{"pattern":${quote(pattern)},"options":${quote(options)}}}`;
}

function timestamp(reader: BsonReader): string {
  const [increment, seconds] = [reader.uint32(), reader.uint32()];
  return `{"$timestamp":{"t":${seconds},"i":${increment}}}`;
}

const objectId = (reader: BsonReader): string => `{"$oid":"${reader.bytes(12).toString('hex')}"}`;

/** By BSON type, for the types that hold no document. */
const SCALARS: Record<number, (reader: BsonReader) => string> = {
  0x01: (reader) => double(reader.double()),
  0x02: (reader) => quote(reader.string()),
  0x05: binary,
  0x06: () => '{"$undefined":true}',
  0x07: objectId,
  0x08: (reader) => String(reader.byte() !== 0),
  0x09: (reader) => date(reader.int64()),
  0x0a: () => 'null',
  0x0b: regularExpression,
  0x0c: (reader) => `{"$dbPointer":{"$ref":${quote(reader.string())},"$id":${objectId(reader)}}}`,
  0x0d: (reader) => `{"$code":${quote(reader.string())}}`,
  0x0e: (reader) => `{"$symbol":${quote(reader.string())}}`,
  0x10: (reader) => String(reader.int32()),
  0x11: timestamp,
  0x12: (reader) => String(reader.int64()),
  0x13: (reader) => `{"$numberDecimal":"${decimal128Text(reader.int64(), reader.int64())}"}`,
  0x7f: () => '{"$maxKey":1}',
  0xff: () => '{"$minKey":1}',
};

/** Goes from bytes straight to text, since an object would reorder numeric keys and merge repeated ones. */
class Converter implements ExtendedJson {
  text = '';
  badField?: string;
  private readonly path: string[] = [];

  constructor(
    private readonly reader: BsonReader,
    private readonly maxLength: number,
  ) {}

  writeFields(isArray: boolean): void {
    const { reader, path } = this;
    reader.int32();
    this.write(isArray ? '[' : '{');
    for (let type = reader.byte(), comma = ''; type !== 0; type = reader.byte(), comma = ',') {
      const name = reader.cString();
      path.push(name);
      this.write(isArray ? comma : `${comma}${quote(name)}:`);
      this.writeValue(type);
      path.pop();
    }
    this.write(isArray ? ']' : '}');
  }

  private writeValue(type: number): void {
    const scalar = SCALARS[type];
    if (scalar) return this.write(scalar(this.reader));
    if (type === DOCUMENT || type === ARRAY) return this.writeFields(type === ARRAY);
    if (type !== CODE_WITH_SCOPE) throw new Error(`it has the unknown BSON type ${type}`);
    this.reader.int32();
    this.write(`{"$code":${quote(this.reader.string())},"$scope":`);
    this.writeFields(false);
    this.write('}');
  }

  private write(part: string): void {
    if (this.reader.badTexts > 0) this.badField ??= this.path.join('.').slice(0, MAX_PATH_LENGTH);
    this.text += part;
    if (this.text.length > this.maxLength) throw new TooLongError();
  }
}

/** Relaxed Extended JSON with 64-bit integers whole. Throws TooLongError past `maxLength` characters. */
export function extendedJsonOf(bson: Buffer, maxLength: number): ExtendedJson {
  const converter = new Converter(new BsonReader(bson), maxLength);
  converter.writeFields(false);
  return { text: converter.text, badField: converter.badField };
}
