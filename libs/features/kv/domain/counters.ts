import { AnnalError } from '#base/errors';

/** No longer value is a counter, so a write need not load it. */
export const MAX_COUNTER_BYTES = 64;
export const COUNTER_RANGE = 'from -9223372036854775808 to 9223372036854775807';

/** The byte order mark and the line end that a file brings are not part of the number. */
const INTEGER = /^\uFEFF?([-+]?\d+)(?:\r?\n)?$/;

export function fitsCounter(number: bigint): boolean {
  return BigInt.asIntN(64, number) === number;
}

/** `value` is undefined when it was too long to load. */
export function addTo(key: string, value: Buffer | undefined, amount: bigint): Buffer {
  const digits = value && value.length <= MAX_COUNTER_BYTES ? INTEGER.exec(value.toString())?.[1] : undefined;
  if (digits === undefined) {
    throw new AnnalError(
      'NOT_A_COUNTER',
      `The value of ${JSON.stringify(key)} is not a whole number in decimal text, so nothing was added to it`,
    );
  }
  const sum = BigInt(digits) + amount;
  if (fitsCounter(sum)) return Buffer.from(String(sum));
  throw new AnnalError(
    'COUNTER_OVERFLOW',
    `Adding ${amount} to ${JSON.stringify(key)} would give ${sum}, and a counter is an integer ${COUNTER_RANGE}`,
  );
}
