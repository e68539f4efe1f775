import { randomFillSync } from 'node:crypto';

const LAST_SEQUENCE = 0xfff;
const DIGITS = Buffer.from('0123456789abcdef');
const [SEQUENCE_AT, VARIANT_AT, LAST_DASH_AT] = [15, 19, 23];
const RANDOM_DIGITS = 16;

const latest = { time: 0, sequence: 0 };
const text = Buffer.from('00000000-0000-7000-8000-000000000000');
const entropy = Buffer.alloc(256 * RANDOM_DIGITS);
let entropyUsed = entropy.length;

const digit = (value: number): number => DIGITS[value & 0xf] as number;

/**
 * A version 7 UUID. It sorts by time, so an index of them only ever grows at one end. Every call makes one, so it is
 * written in place: a string joined from parts would have to be flattened again.
 */
export function timeOrderedId(): string {
  const time = Math.max(Date.now(), latest.sequence === LAST_SEQUENCE ? latest.time + 1 : latest.time);
  if (time === latest.time) latest.sequence++;
  else {
    latest.time = time;
    latest.sequence = 0;
    text.write(idBoundAt(time), 'latin1');
  }
  for (let place = 0; place < 3; place++)
    text[SEQUENCE_AT + place] = digit(latest.sequence >> (8 - 4 * place));
  if (entropyUsed === entropy.length) {
    randomFillSync(entropy);
    entropyUsed = 0;
  }
  text[VARIANT_AT] = digit(8 | ((entropy[entropyUsed++] as number) & 3));
  for (let at = VARIANT_AT + 1; at < text.length; at++) {
    if (at !== LAST_DASH_AT) text[at] = digit(entropy[entropyUsed++] as number);
  }
  return text.toString('latin1');
}

/** Sorts before every id made from this time on, and after all earlier ones. */
export function idBoundAt(time: number): string {
  const hex = Math.max(0, Math.floor(time)).toString(16).padStart(12, '0');
  return `${hex.slice(0, 8)}-${hex.slice(8)}`;
}
