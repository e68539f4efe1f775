const EXPONENT_BIAS = 6176;
const LARGEST_COEFFICIENT = 10n ** 34n - 1n;
const INFINITY = 0b11110n;
const NAN = 0b11111n;

function decimalText(digits: string, exponent: number): string {
  const scientific = exponent + digits.length - 1;
  if (exponent > 0 || scientific < -6) {
    const fraction = digits.length > 1 ? `.${digits.slice(1)}` : '';
    return `${digits.charAt(0)}${fraction}E${scientific < 0 ? '' : '+'}${scientific}`;
  }
  if (exponent === 0) return digits;
  const padded = digits.padStart(1 - exponent, '0');
  return `${padded.slice(0, exponent)}.${padded.slice(exponent)}`;
}

/** An IEEE 754 decimal128, from its two halves, as the BSON specification spells it. */
export function decimal128Text(low: bigint, high: bigint): string {
  const sign = high < 0n ? '-' : '';
  const bits = BigInt.asUintN(127, (high << 64n) | BigInt.asUintN(64, low));
  if (bits >> 122n === NAN) return 'NaN';
  if (bits >> 122n === INFINITY) return `${sign}Infinity`;
  // A coefficient of more than 34 digits counts as zero, and every one in the second form has more.
  const isSecondForm = bits >> 125n === 0b11n;
  const exponent = Number(BigInt.asUintN(14, bits >> (isSecondForm ? 111n : 113n))) - EXPONENT_BIAS;
  const coefficient = BigInt.asUintN(113, bits);
  const digits = isSecondForm || coefficient > LARGEST_COEFFICIENT ? '0' : String(coefficient);
  return sign + decimalText(digits, exponent);
}
