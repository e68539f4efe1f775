import { z } from 'zod';
import { idBoundAt, timeOrderedId } from '.';

it('makes version 7 UUIDs in order, however many share a millisecond', () => {
  const now = Date.now();
  const clock = jest.spyOn(Date, 'now').mockReturnValue(now);
  const ids = Array.from({ length: 10_000 }, timeOrderedId);
  clock.mockRestore();
  expect([...new Set(ids)].sort()).toEqual(ids);
  expect(z.array(z.uuidv7()).safeParse(ids).success).toBe(true);
  expect([idBoundAt(now) < ids[0], ids[0] < idBoundAt(now + 1)]).toEqual([true, true]);
});
