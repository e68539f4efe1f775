import fc from 'fast-check';
import { TokenBucket } from './token-bucket';

it("gives one second's worth at once, however long it was idle, and then its rate", () => {
  const bucket = new TokenBucket();
  const waits = (...times: number[]) => times.map((time) => bucket.take(2, time));
  expect(waits(0, 0, 0, 250, 500, 500)).toEqual([0, 0, 0.5, 0.25, 0, 0.5]);
  expect(waits(60_000, 60_000, 60_000)).toEqual([0, 0, 0.5]);
});

it('lets one call through at a rate below one a second', () => {
  const bucket = new TokenBucket();
  expect([0, 1000, 4000].map((time) => bucket.take(0.25, time))).toEqual([0, 3, 0]);
});

it('never lets more through than the burst and the rate allow', () => {
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 20 }), fc.array(fc.nat(80), { size: 'large' }), (rate, gaps) => {
      const bucket = new TokenBucket();
      let [now, passed] = [0, 0];
      for (const gap of gaps) {
        now += gap;
        if (bucket.take(rate, now) === 0) passed++;
      }
      expect(passed).toBeLessThanOrEqual(rate + Math.ceil((rate * now) / 1000));
    }),
  );
});
