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

// Node takes any Uint8Array where the package wants a Buffer.

type Method = (this: Uint8Array, first: unknown, ...rest: unknown[]) => unknown;
const methodOf = (name: string): Method => Reflect.get(Buffer.prototype, name) as Method;

for (const name of ['copy', 'equals', 'fill', 'indexOf', 'lastIndexOf']) {
  const method = methodOf(name);
  const lenient: Method = function (first, ...rest) {
    const view = first instanceof Uint8Array ? from(first.buffer, first.byteOffset, first.length) : first;
    return method.call(this, view, ...rest);
  };
  Reflect.set(Buffer.prototype, name, lenient);
}

/** The package makes two calls for each byte, which is too slow for finding the parts of a large form. */
function search(bytes: Uint8Array, wanted: Uint8Array, start: number): number {
  const nextStart = (after: number): number =>
    Uint8Array.prototype.indexOf.call(bytes, wanted[0] ?? 0, after);
  for (let at = nextStart(start); at >= 0; at = nextStart(at + 1)) {
    let matched = 1;
    while (matched < wanted.length && bytes[at + matched] === wanted[matched]) matched++;
    if (matched === wanted.length) return at;
  }
  return -1;
}

const indexOf = methodOf('indexOf');
const quickIndexOf: Method = function (wanted, start = 0, encoding?) {
  const isPlain = wanted instanceof Uint8Array && typeof start === 'number' && encoding === undefined;
  return isPlain ? search(this, wanted, start) : indexOf.call(this, wanted, start, encoding);
};
Reflect.set(Buffer.prototype, 'indexOf', quickIndexOf);

export { Buffer };
