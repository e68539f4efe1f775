/** Counts of durations by band. Each band is a fifth wider than the one before. */
export type Histogram = Record<number, number>;

const SHORTEST_MS = 0.01;
const BANDS_PER_DOUBLING = 4;

export function bandOf(durationMs: number): number {
  return Math.max(0, Math.round(Math.log2(durationMs / SHORTEST_MS) * BANDS_PER_DOUBLING));
}

export function addTo(total: Histogram, part: Histogram): void {
  for (const key in part) {
    const band = Number(key);
    total[band] = (total[band] ?? 0) + (part[band] ?? 0);
  }
}

/** Within a tenth of the true value. Null when nothing was counted. */
export function percentile(histogram: Histogram, fraction: number): number | null {
  // Integer keys come in rising order.
  const bands = Object.entries(histogram);
  let left = fraction * bands.reduce((sum, [, count]) => sum + count, 0);
  for (const [band, count] of bands) {
    left -= count;
    if (left <= 0) return Number((SHORTEST_MS * 2 ** (Number(band) / BANDS_PER_DOUBLING)).toPrecision(3));
  }
  return null;
}
