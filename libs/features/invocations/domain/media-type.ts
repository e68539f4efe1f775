import { isUtf8 } from 'node:buffer';

const SNIFFED_BYTES = 1024;
// eslint-disable-next-line no-control-regex -- These are the bytes that text does not hold.
const BINARY = /[\x00-\x07\x0e-\x1a\x1c-\x1f]/;
const JSON_START = /^\s*(?:[{["\d-]|true|false|null|$)/;

function isJson(bytes: Buffer): boolean {
  try {
    JSON.parse(bytes.toString());
    return true;
  } catch {
    return false;
  }
}

export function mediaTypeOf(bytes: Buffer): string {
  const start = bytes.toString('latin1', 0, SNIFFED_BYTES);
  if (BINARY.test(start) || !isUtf8(bytes) || (bytes.length > SNIFFED_BYTES && bytes.includes(0))) {
    return 'application/octet-stream';
  }
  return bytes.length > 0 && JSON_START.test(start) && isJson(bytes)
    ? 'application/json'
    : 'text/plain; charset=utf-8';
}
