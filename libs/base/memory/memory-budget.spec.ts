import fc from 'fast-check';
import { MEMORY_USES, MemoryBudget, type Reservation, SMALL_BYTES } from '.';

const MIB = 2 ** 20;
const budgetOf = (mib: number) => new MemoryBudget(mib * MIB);

it('holds each use to its share, so that callers with no token leave room for those with one', () => {
  const budget = budgetOf(96);
  const anonymous = [1, 2, 3].map(() => budget.tryReserve('anonymous_bodies', 5 * MIB));
  expect(anonymous.map(Boolean)).toEqual([true, true, false]);
  expect([1, 2, 3, 4].map(() => !!budget.tryReserve('bodies', 10 * MIB))).toEqual([true, true, true, false]);
});

it('admits one piece of work of any size, and small work beside it', () => {
  const budget = budgetOf(64);
  const huge = budget.tryReserve('guests', 500 * MIB);
  expect(huge?.tryResize(510 * MIB)).toBe(true);
  expect(budget.tryReserve('guests', MIB)).toBeUndefined();
  const small = Array.from({ length: 20 }, () => budget.tryReserve('bodies', SMALL_BYTES));
  expect(small.filter(Boolean)).toHaveLength(16);
});

it('takes room from a cache, but not for work that is past its share anyway', () => {
  const budget = budgetOf(100);
  const cache = budget.charge('modules', 75 * MIB);
  budget.onPressure((bytes) => cache.resize(cache.bytes - bytes));
  expect([1, 2, 3, 4].map(() => !!budget.tryReserve('bodies', 10 * MIB))).toEqual([true, true, true, false]);
  expect(cache.bytes).toBe(70 * MIB);
});

it('admits waiters in order, and refuses one that waits too long', async () => {
  const budget = budgetOf(30);
  const first = budget.tryReserve('bodies', 9 * MIB);
  const second = budget.reserve('bodies', 9 * MIB, 'the second', 60_000);
  const third = budget.reserve('bodies', 9 * MIB, 'the third', 20);
  expect(budget.tryReserve('bodies', MIB)).toBeUndefined();
  first?.release();
  expect((await second).bytes).toBe(9 * MIB);
  await expect(third).rejects.toMatchObject({
    code: 'OVERLOADED',
    message: expect.stringContaining('for the third'),
  });
  expect(budget.usage('bodies')).toMatchObject({ held: 9 * MIB, waiting: 0, refusals: 1 });
});

it('stays within its limit, but for one large piece and an allowance for each use, and ends empty', () => {
  const size = fc.oneof(fc.nat(SMALL_BYTES), fc.nat(2 * MIB));
  const step = fc.record({ use: fc.constantFrom(...MEMORY_USES), bytes: size, resizes: fc.option(fc.nat()) });
  fc.assert(
    fc.property(fc.array(step, { maxLength: 300, size: 'max' }), (steps) => {
      const budget = budgetOf(32);
      const held: Reservation[] = [];
      for (const { use, bytes, resizes } of steps) {
        if (resizes === null || held.length === 0) held.push(...[budget.tryReserve(use, bytes) ?? []].flat());
        else held[resizes % held.length]!.tryResize(bytes);
        const total = held.reduce((sum, reservation) => sum + reservation.bytes, 0);
        expect(budget.free).toBe(budget.limit - total);
        expect(total).toBeLessThanOrEqual(budget.limit + MEMORY_USES.length * 2.5 * MIB);
      }
      for (const reservation of [...held, ...held]) reservation.release();
      expect(MEMORY_USES.map((use) => budget.usage(use).held)).toEqual(MEMORY_USES.map(() => 0));
    }),
    { numRuns: 30 },
  );
});
