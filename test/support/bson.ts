import { once } from 'node:events';
import { connect } from 'node:net';
import fc from 'fast-check';
import { BSON } from 'mongodb';

/** A BSON value built by hand, since the driver cannot write them all, with the JSON that it must become. */
export interface Sample {
  type: number;
  bytes: Buffer;
  json: string;
}

type Field = [name: string, value: Sample];

const NUL = Buffer.of(0);
const int32 = (value: number) => Buffer.from(Int32Array.of(value).buffer);
const int64 = (value: bigint) => Buffer.from(BigInt64Array.of(value).buffer);
const cString = (value: string) => Buffer.from(`${value}\0`);
const counted = (bytes: Buffer) => Buffer.concat([int32(bytes.length + 1), bytes, NUL]);
const sized = (...parts: Buffer[]) => Buffer.concat([int32(Buffer.concat(parts).length + 4), ...parts]);
const quote = (value: unknown) => JSON.stringify(value);

/** As the driver writes it, both in BSON and in relaxed Extended JSON. */
export function byDriver(value: unknown, json = BSON.EJSON.stringify(value)): Sample {
  const bson = Buffer.from(BSON.serialize({ '': value }));
  return { type: bson[4], bytes: bson.subarray(6, -1), json };
}

export function documentOf(...fields: Field[]): Sample {
  const elements = fields.flatMap(([name, { type, bytes }]) => [Buffer.of(type), cString(name), bytes]);
  const json = `{${fields.map(([name, value]) => `${quote(name)}:${value.json}`).join(',')}}`;
  return { type: 3, bytes: sized(...elements, NUL), json };
}

export function arrayOf(...items: Sample[]): Sample {
  const { bytes } = documentOf(...items.map((item, index): Field => [String(index), item]));
  return { type: 4, bytes, json: `[${items.map(({ json }) => json).join(',')}]` };
}

export const long = (value: bigint) => byDriver(value, String(value));
export const text = (bytes: Buffer): Sample => ({ type: 2, bytes: counted(bytes), json: quote(`${bytes}`) });
export const farDate = (ms: bigint): Sample => ({
  type: 9,
  bytes: int64(ms),
  json: `{"$date":{"$numberLong":"${ms}"}}`,
});
export const NEGATIVE_ZERO = byDriver(new BSON.Double(-0), '-0.0');
export const UNDEFINED: Sample = { type: 6, bytes: Buffer.of(), json: '{"$undefined":true}' };

export const pointer = (name: string, id: Buffer): Sample => ({
  type: 12,
  bytes: Buffer.concat([counted(Buffer.from(name)), id]),
  json: quote({ $dbPointer: { $ref: name, $id: { $oid: id.toString('hex') } } }),
});

const scopedCode = (code: string, scope: Sample): Sample => ({
  type: 15,
  bytes: sized(counted(Buffer.from(code)), scope.bytes),
  json: `{"$code":${quote(code)},"$scope":${scope.json}}`,
});

const anyText = fc.oneof(fc.string({ unit: 'binary' }), fc.constantFrom('\uFEFFa', '\uFFFD', 'a\0"\\'));
const anyCString = anyText.map((value) => value.replaceAll('\0', ''));
const anyName = fc.oneof(
  anyCString,
  fc.nat(20).map(String),
  fc.constantFrom('__proto__', '_bsontype', 'toJSON', 'isLosslessNumber', '$ref', '$id', '$db', 'a.b'),
);
const anyBytes = (length: number) =>
  fc.uint8Array({ minLength: length, maxLength: length }).map((bytes) => Buffer.from(bytes));
const anyDecimal = fc
  .tuple(
    fc.bigInt(-(10n ** 34n) + 1n, 10n ** 34n - 1n),
    fc.nat(33),
    fc.integer({ min: -6176, max: 6111 }),
    fc.boolean(),
  )
  .map(
    ([digits, cut, exponent, isNear]) =>
      `${digits / 10n ** BigInt(cut)}E${isNear ? exponent % 45 : exponent}`,
  );
const LAST_ISO_MS = Date.parse('9999-12-31T23:59:59.999Z');

const anyScalar = fc.oneof(
  ...[
    anyText,
    fc.integer(),
    fc.constantFrom(true, false, null, NaN, Infinity, -Infinity, new BSON.MinKey(), new BSON.MaxKey()),
    fc.double().map((value) => (value === 0 ? 0 : value)),
    fc.date({ min: new Date(0), max: new Date(LAST_ISO_MS), noInvalidDate: true }),
    anyBytes(12).map((bytes) => new BSON.ObjectId(bytes)),
    fc
      .oneof(anyDecimal, fc.constantFrom('NaN', '-Infinity', '-0'))
      .map((value) => new BSON.Decimal128(value)),
    fc.tuple(fc.uint8Array(), fc.constantFrom(0, 1, 2, 128, 255)).map((parts) => new BSON.Binary(...parts)),
    fc
      .tuple(anyCString, fc.subarray([...'ilmsux']))
      .map(([pattern, flags]) => new BSON.BSONRegExp(pattern, flags.join(''))),
    fc.bigInt(1n, 2n ** 64n - 1n).map((bits) => new BSON.Timestamp(bits)),
    anyText.map((code) => new BSON.Code(code)),
    anyText.map((name) => new BSON.BSONSymbol(name)),
  ].map((values: fc.Arbitrary<unknown>) => values.map((value) => byDriver(value))),
  fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map(long),
  fc.oneof(fc.bigInt(-(2n ** 63n), -1n), fc.bigInt(BigInt(LAST_ISO_MS + 1), 2n ** 63n - 1n)).map(farDate),
  fc.tuple(anyText, anyBytes(12)).map((parts) => pointer(...parts)),
  fc.constantFrom(NEGATIVE_ZERO, UNDEFINED),
);

/** Every BSON type, nested, with odd and repeated keys. */
export const anyDocument = fc.letrec<{ value: Sample; document: Sample }>((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    { arbitrary: anyScalar, weight: 8 },
    tie('document'),
    fc.array(tie('value'), { maxLength: 4 }).map((items) => arrayOf(...items)),
    fc.tuple(anyText, tie('document')).map((parts) => scopedCode(...parts)),
  ),
  document: fc
    .array(fc.tuple(anyName, tie('value')), { maxLength: 8 })
    .map((fields) => documentOf(...fields)),
})).document;

/** Sends the documents' own bytes in an OP_MSG, and gives the server's reply. */
export async function insertRaw(url: string, collection: string, documents: Sample[]) {
  const { hostname, port, pathname } = new URL(url);
  const command = Buffer.from(BSON.serialize({ insert: collection, $db: pathname.slice(1) }));
  const sequence = sized(cString('documents'), ...documents.map(({ bytes }) => bytes));
  const socket = connect(Number(port), hostname);
  socket.write(sized(...[1, 0, 2013, 0].map(int32), NUL, command, Buffer.of(1), sequence));
  const [reply] = (await once(socket, 'data')) as [Buffer];
  socket.destroy();
  return BSON.deserialize(reply.subarray(21));
}
