import fc from 'fast-check';
import { chooseGrants, type Holder } from './memory-grants';

const LIMIT = 384;
const roomBeside = (holders: Holder[]) => ({
  limit: LIMIT,
  spare: LIMIT - holders.reduce((sum, { held }) => sum + held, 0),
  threadBytes: 0,
});

function granted(held: number[], wanted: number[]) {
  const requests = wanted.map((bytes) => ({ holder: { held: 0, hasGrant: false }, bytes }));
  const holders = [
    ...held.map((bytes) => ({ held: bytes, hasGrant: true })),
    ...requests.map(({ holder }) => holder),
  ];
  return chooseGrants(requests, holders, roomBeside(holders)).map(({ bytes }) => bytes);
}

it('admits one call of any size, and modest ones beside it', () => {
  expect(granted([], [500, 500, 50, 10])).toEqual([500, 10]);
});

it('runs calls side by side while they fit, and keeps large ones in order', () => {
  expect(granted([], [64, 64, 64, 64, 64])).toEqual([64, 64, 64, 64]);
  expect(granted([100, 100], [150, 30, 10])).toEqual([10]);
});

it('lets every growing call end, with all but the largest held to a part of the limit', () => {
  const steps = fc.array(fc.integer({ min: 1, max: 200 }), { minLength: 1, maxLength: 6 });
  fc.assert(
    fc.property(fc.array(steps, { minLength: 1, maxLength: 12 }), (plans) => {
      let calls = plans.map((plan) => ({ held: 0, hasGrant: false, plan: [...plan] }));
      while (calls.length > 0) {
        const requests = calls.map((holder) => ({ holder, bytes: holder.held + holder.plan[0]! }));
        const grants = chooseGrants(requests, calls, roomBeside(calls));
        expect(grants.length).toBeGreaterThan(0);
        for (const { holder, bytes } of grants)
          Object.assign(holder, { held: bytes, hasGrant: true }).plan.shift();
        const sizes = calls.map(({ held }) => held);
        expect(sizes.reduce((sum, held) => sum + held) - Math.max(...sizes)).toBeLessThanOrEqual(
          (LIMIT * 9) / 16,
        );
        calls = calls.filter(({ plan }) => plan.length > 0);
      }
    }),
  );
});
