const fillRandomly = crypto.getRandomValues.bind(crypto);

let state: Uint32Array | undefined;

/** One step of the sfc32 generator. */
function next(): number {
  state ??= fillRandomly(new Uint32Array(4));
  const { 0: a = 0, 1: b = 0, 2: c = 0, 3: counter = 0 } = state;
  const result = (a + b + counter) >>> 0;
  state[0] = b ^ (b >>> 9);
  state[1] = c + (c << 3);
  state[2] = ((c << 21) | (c >>> 11)) + result;
  state[3] = counter + 1;
  return result;
}

/** The engine's own generator is seeded before the snapshot, and so would give every call the same numbers. */
export function random(): number {
  return ((next() >>> 5) * 2 ** 26 + (next() >>> 6)) / 2 ** 53;
}
