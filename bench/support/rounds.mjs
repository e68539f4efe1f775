export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

/**
 * Measures each subject once a round, so that a machine whose speed drifts treats all alike; each round starts
 * one subject later. `measure` gives an object of numbers. The result has each subject's samples, in order.
 */
export async function interleave(subjects, rounds, measure) {
  const samples = subjects.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (let turn = 0; turn < subjects.length; turn++) {
      const index = (round + turn) % subjects.length;
      samples[index].push(await measure(subjects[index], round + 1));
    }
  }
  return samples;
}

/** The median of each field of one subject's samples. */
export function medians(samples) {
  const fields = Object.keys(samples[0]);
  return Object.fromEntries(fields.map((field) => [field, median(samples.map((sample) => sample[field]))]));
}
