/** Buffer's methods work on any Uint8Array. */
const bufferMethods = Buffer.prototype as { fill(pattern: Uint8Array, start: number, end: number): unknown };

/**
 * Copies between arrays. A few bytes are quicker by hand. For many, filling with the source as the pattern
 * beats `set`, which goes byte by byte when one side is shared memory and the two are not aligned alike.
 */
export function copy(from: Uint8Array, start: number, length: number, to: Uint8Array, at: number): void {
  if (length > 512) bufferMethods.fill.call(to, from.subarray(start, start + length), at, at + length);
  else if (length > 32) to.set(from.subarray(start, start + length), at);
  else for (let index = 0; index < length; index++) to[at + index] = from[start + index] as number;
}
