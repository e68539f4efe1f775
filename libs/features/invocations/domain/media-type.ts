import { isUtf8 } from 'node:buffer';
import { takeTurn } from '#base/async';
import { JsonChecker } from '#base/json';

const SNIFFED_BYTES = 1024;
/** JSON up to this size is parsed at once. Larger JSON is checked a slice at a time. */
const SLICE_BYTES = 64 * 1024;
// eslint-disable-next-line no-control-regex -- These are the bytes that text does not hold.
const BINARY = /[\x00-\x07\x0e-\x1a\x1c-\x1f]/;
const NOT_PLAIN = /[^\t\n\r -~]/;
const JSON_START = /^\s*(?:[{["\d-]|true|false|null|$)/;

const JSON_TYPE = 'application/json';
const TEXT_TYPE = 'text/plain; charset=utf-8';

function typeOfShortText(text: string): string {
  try {
    JSON.parse(text);
    return JSON_TYPE;
  } catch {
    return TEXT_TYPE;
  }
}

async function typeOfLongText(bytes: Buffer): Promise<string> {
  const checker = new JsonChecker();
  for (let at = 0; at < bytes.length; at += SLICE_BYTES) {
    await takeTurn();
    if (!checker.add(bytes.subarray(at, at + SLICE_BYTES))) return TEXT_TYPE;
  }
  return checker.end() ? JSON_TYPE : TEXT_TYPE;
}

function isBinary(bytes: Buffer, start: string): boolean {
  return BINARY.test(start) || !isUtf8(bytes) || (bytes.length > SNIFFED_BYTES && bytes.includes(0));
}

/** A promise only for long text that may be JSON, so that ordinary calls wait for nothing. */
export function mediaTypeOf(bytes: Buffer): string | Promise<string> {
  const start = bytes.toString('latin1', 0, SNIFFED_BYTES);
  const isPlain = bytes.length <= SNIFFED_BYTES && !NOT_PLAIN.test(start);
  if (!isPlain && isBinary(bytes, start)) return 'application/octet-stream';
  if (bytes.length === 0 || !JSON_START.test(start)) return TEXT_TYPE;
  if (bytes.length > SLICE_BYTES) return typeOfLongText(bytes);
  return typeOfShortText(isPlain ? start : bytes.toString());
}
