import fc from 'fast-check';
import { z } from 'zod';
import { invocationIdAt, newInvocationId } from './invocation';
import { bandOf, type Histogram, percentile } from './latency';

it('makes version 7 UUIDs in order, however many share a millisecond', () => {
  const now = Date.now();
  const clock = jest.spyOn(Date, 'now').mockReturnValue(now);
  const ids = Array.from({ length: 10_000 }, newInvocationId);
  clock.mockRestore();
  expect([...new Set(ids)].sort()).toEqual(ids);
  expect(z.array(z.uuidv7()).safeParse(ids).success).toBe(true);
  expect([invocationIdAt(now) < ids[0], ids[0] < invocationIdAt(now + 1)]).toEqual([true, true]);
});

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
