import type { Bytes } from '../host';
import { concat } from '../web/encoding';
import { failure } from './algorithms';

export const Tag = { integer: 2, bits: 3, octets: 4, null: 5, oid: 6, sequence: 0x30, second: 0xa1 } as const;

export const malformed = (): DOMException =>
  failure('DataError', 'The key is not valid for this format and algorithm.');

/** The content of each value in these bytes. */
function split(bytes: Bytes | undefined): Bytes[] {
  if (!bytes) throw malformed();
  const values: Bytes[] = [];
  for (let at = 0; at < bytes.length;) {
    const first = bytes[at + 1] ?? 0xff;
    const start = at + 2 + (first < 0x80 ? 0 : first - 0x80);
    at =
      start +
      (first < 0x80 ? first : bytes.subarray(at + 2, start).reduce((length, byte) => length * 256 + byte, 0));
    if (at > bytes.length) throw malformed();
    values.push(bytes.subarray(start, at));
  }
  return values;
}

/** The content of each member of the sequence that these bytes are. */
export const members = (bytes: Bytes | undefined): Bytes[] => split(split(bytes)[0]);

export function value(tag: number, ...parts: Uint8Array[]): Bytes {
  const content = concat(parts);
  const { length } = content;
  const size =
    length < 0x80 ? [length] : length < 0x100 ? [0x81, length] : [0x82, length >> 8, length & 0xff];
  return concat([Uint8Array.of(tag, ...size), content]);
}

export function withoutLeadingZeros(number: Bytes): Bytes {
  return number.subarray(
    Math.max(
      0,
      number.findIndex((byte) => byte !== 0),
    ),
  );
}

export function integer(unsigned: Bytes): Bytes {
  const digits = withoutLeadingZeros(unsigned);
  return value(Tag.integer, new Uint8Array((digits[0] ?? 0) >> 7), digits);
}
