import { Buffer } from 'buffer/';

// The package predates the encoding "base64url". Its "base64" already reads both alphabets.

const from = Buffer.from.bind(Buffer) as (...values: unknown[]) => Buffer;
const toString = Reflect.get(Buffer.prototype, 'toString') as (this: Buffer, ...values: unknown[]) => string;
const known = (encoding: unknown): unknown => (encoding === 'base64url' ? 'base64' : encoding);

Object.assign(Buffer, {
  from: (value: unknown, encoding: unknown, length: unknown) => from(value, known(encoding), length),
});
Buffer.prototype.toString = function (this: Buffer, encoding?: string, start?: number, end?: number): string {
  if (encoding === 'base64url')
    return this.subarray(start, end).toBase64({ alphabet: 'base64url', omitPadding: true });
  return toString.call(this, encoding, start, end);
};

export { Buffer };
