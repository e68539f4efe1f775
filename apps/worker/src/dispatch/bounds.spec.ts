import type { StoredDelivery } from '#features/deliveries';
import type { StoredEvent } from '#storage/event-log';
import { FunctionQueue, queueSizeAmong } from './function-queue';
import { leaseMsAmong } from './lease';
import { RecentInputs } from './recent-inputs';

const pending = (id: string, more: Partial<StoredDelivery> = {}): StoredDelivery =>
  ({ id, state: 'pending', attempts: 0, due_at: 0, version: 1, position: '1', ...more }) as StoredDelivery;

describe("a function's queue", () => {
  it('is smaller when many functions have work', () => {
    expect([1, 20, 100, 10_000].map(queueSizeAmong)).toEqual([200, 200, 40, 8]);
  });

  it.each([0, 1])('leaves to the read model what it has no place for, after %i attempts', (attempts) => {
    const queue = new FunctionQueue('f', () => 8, jest.fn());
    for (let index = 0; index < 50; index++) queue.onEvent(pending(`d${index}`, { attempts }), false);
    let taken = 0;
    while (queue.take()) taken++;
    expect([taken, queue.needsFilling]).toEqual([8, true]);
  });
});

it('takes longer leases when a worker holds many', () => {
  expect([1, 100, 1100, 10_100].map(leaseMsAmong)).toEqual([10_000, 10_000, 15_000, 60_000]);
});

describe('recent inputs', () => {
  const payload = { base64: 'aGk=' };
  const requested = (bytes = 100): StoredEvent => ({ data: { payload }, bytes }) as StoredEvent;

  it('are given only for the event that held them', () => {
    const inputs = new RecentInputs();
    inputs.onEvent(pending('a'), requested());
    expect(inputs.get(pending('a'))).toEqual({ payload });
    expect(inputs.get(pending('a', { position: '9' }))).toBeUndefined();
  });

  it('take 4 MiB at most, and make room as deliveries are claimed', () => {
    const inputs = new RecentInputs();
    const ids = ['a', 'b', 'c', 'd', 'e'];
    const kept = (): string[] => ids.filter((id) => inputs.get(pending(id)));
    for (const id of ids) inputs.onEvent(pending(id), requested(2 ** 20));
    expect(kept()).toEqual(['a', 'b', 'c', 'd']);
    inputs.onEvent(pending('a', { state: 'running' }), { data: {}, bytes: 100 } as StoredEvent);
    inputs.onEvent(pending('e'), requested(2 ** 20));
    expect(kept()).toEqual(['b', 'c', 'd', 'e']);
  });
});
