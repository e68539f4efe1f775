import fc from 'fast-check';
import { bandOf, type Histogram, percentile } from './latency';

it('gives a percentile within a tenth of the true one', () => {
  fc.assert(
    fc.property(
      fc.array(fc.double({ min: 0.01, max: 300_000, noNaN: true }), { minLength: 1 }),
      (durations) => {
        const histogram: Histogram = {};
        for (const duration of durations)
          histogram[bandOf(duration)] = (histogram[bandOf(duration)] ?? 0) + 1;
        const exact = durations.toSorted((a, b) => a - b)[Math.ceil(0.95 * durations.length) - 1];
        expect(Math.abs(Number(percentile(histogram, 0.95)) / exact - 1)).toBeLessThan(0.1);
      },
    ),
  );
});
