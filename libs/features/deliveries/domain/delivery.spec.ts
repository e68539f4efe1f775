import type { FunctionState } from '#features/functions/domain';
import { expectRefusal } from '../../../../test/support/given';
import {
  cancel,
  claim,
  type Delivery,
  deliveryIdOf,
  dueTimeOf,
  expire,
  expireLease,
  finish,
  isUntried,
  LEASE_MS,
  release,
  renew,
  requestDelivery,
  type Transition,
} from './delivery';
import { attemptResultOf } from './attempt-result';
import {
  acceptsLateSuccess,
  checkIdempotencyKey,
  checkSameRequest,
  decideCancel,
  decideRedrive,
  isOrphaned,
  requireDelivery,
} from './guards';

type Command = (delivery: Delivery) => Transition | undefined;

const NOW = 1_000_000;
const RETRY = { max_attempts: 3, backoff: 10 };
const target = (changes = {}) =>
  ({
    id: 'f',
    name: 'mailer',
    version: 4,
    created_version: 3,
    is_deleted: false,
    ...changes,
  }) as FunctionState;

const claimed: Command = (delivery) => claim(delivery, NOW);
const succeeded: Command = (delivery) => finish(delivery, { invocationId: 'good' }, RETRY, NOW);
const failed: Command = (delivery) =>
  finish(delivery, { invocationId: 'bad', error: 'It broke' }, RETRY, NOW);
const leaseExpired: Command = (delivery) => expireLease(delivery, NOW);
const cancelled: Command = (delivery) => decideCancel(delivery, NOW);
const redriven =
  (state: FunctionState | undefined): Command =>
  (delivery) =>
    decideRedrive(delivery, state, NOW);
const DIED = [claimed, failed, claimed, failed, claimed, failed];

/** A delivery that was requested, and then went through these. */
function after(...past: Command[]) {
  const { delivery } = requestDelivery('d', target(), 'webhook', NOW - 500);
  return past.reduce((state, command) => command(state)!.delivery, delivery);
}

const given = (...past: Command[]) => ({
  when: (command: Command) => ({
    thenStores: (type: string, delivery: object) =>
      expect(command(after(...past))).toMatchObject({ type, delivery }),
    thenStoresNothing: () => expect(command(after(...past))).toBeUndefined(),
    thenRefuses: (cause: string) => expectRefusal(() => command(after(...past)), 'INVALID_STATE', cause),
  }),
});

describe('an attempt', () => {
  it('begins with a lease, which a renewal extends', () => {
    given()
      .when(claimed)
      .thenStores('DeliveryClaimed', { state: 'running', attempts: 1, due_at: NOW + LEASE_MS });
    given(claimed)
      .when((delivery) => renew(delivery, NOW + 5))
      .thenStores('DeliveryLeaseRenewed', { attempts: 1, due_at: NOW + 5 + LEASE_MS });
  });

  it('ends the delivery when it succeeds', () =>
    given(claimed, failed, claimed)
      .when(succeeded)
      .thenStores('DeliverySucceeded', {
        state: 'succeeded',
        due_at: null,
        invocation_ids: ['bad', 'good'],
      }));

  it('is repeated after a pause that doubles, and is never shorter than asked', () => {
    for (const [past, pause] of [
      [[claimed, failed], 10_000],
      [DIED.slice(0, 4), 20_000],
    ] as const) {
      const { state, due_at } = after(...past);
      expect(state).toBe('pending');
      expect(due_at! - NOW).toBeGreaterThanOrEqual(pause);
      expect(due_at! - NOW).toBeLessThanOrEqual(pause * 1.25);
    }
  });

  it('is the last when it fails for the max_attempts time', () =>
    given(...DIED.slice(0, -1))
      .when(failed)
      .thenStores('DeliveryDied', { state: 'dead', attempts: 3, last_error: 'It broke' }));

  it('does not count when the function never got its chance', () =>
    given(claimed)
      .when((delivery) => release(delivery, NOW))
      .thenStores('DeliveryReleased', { state: 'pending', attempts: 0, failures: 0 }));

  it('keeps its place in the queue when its lease runs out', () =>
    given(claimed)
      .when(leaseExpired)
      .thenStores('DeliveryFailed', { state: 'pending', due_at: NOW - 500 }));

  it('has an allowance of its own for lost leases, with a pause that grows', () => {
    const lost = (times: number) => after(...Array(times).fill([claimed, leaseExpired]).flat());
    expect(lost(5)).toMatchObject({ state: 'pending', failures: 0, due_at: NOW + 4000 });
    expect(lost(19)).toMatchObject({ state: 'pending', due_at: NOW + 60_000 });
    expect(lost(20)).toMatchObject({ state: 'dead', last_error: expect.stringContaining('20 times') });
    expect(isUntried(decideRedrive(lost(20), target(), NOW).delivery)).toBe(true);
  });

  it.each([
    [429, '60', 'pending', 60_000],
    [408, new Date(NOW + 120_000).toUTCString(), 'pending', 120_000 - (NOW % 1000)],
    [503, '999999999', 'pending', 86_400_000],
    [429, undefined, 'succeeded', undefined],
    [429, 'soon', 'succeeded', undefined],
    [200, '60', 'succeeded', undefined],
  ])('that answers %i with Retry-After %j leaves it %s', (status, value, state, waitMs) => {
    const reply = { status, headers: value ? ['retry-after', value] : [], body: Buffer.alloc(0) };
    const failure = status >= 500 ? ({ code: 'FUNCTION_ERROR', message: 'No' } as const) : undefined;
    const { delivery } = finish(after(claimed), attemptResultOf('one', { reply, failure }, NOW), RETRY, NOW);
    expect(delivery).toMatchObject({ state, due_at: waitMs ? NOW + waitMs : null });
  });

  it('is due at once the first time, whatever the clock that accepted it', () => {
    expect(dueTimeOf(after(), NOW - 7_200_000)).toBe(NOW - 7_200_000);
    const released: Command = (delivery) => release(delivery, NOW);
    for (const ending of [failed, leaseExpired, released])
      expect(isUntried(after(claimed, ending))).toBe(false);
  });

  it('may report success late, until another begins or it is cancelled', () => {
    expect(acceptsLateSuccess(after(claimed, leaseExpired), 1)).toBe(true);
    expect(acceptsLateSuccess(after(claimed, leaseExpired, claimed, failed), 1)).toBe(false);
    expect(acceptsLateSuccess(after(claimed, leaseExpired, cancelled), 1)).toBe(false);
  });
});

describe('redriving', () => {
  it('gives a dead delivery a new allowance, for the latest version', () =>
    given(...DIED)
      .when(redriven(target({ version: 9 })))
      .thenStores('DeliveryRedriven', { state: 'pending', failures: 0, attempts: 3, function_version: 9 }));

  it('refuses any other state', () => {
    given().when(redriven(target())).thenRefuses('state is pending');
    given(claimed, succeeded).when(redriven(target())).thenRefuses('state is succeeded');
  });

  it.each([undefined, target({ is_deleted: true }), target({ created_version: 6 })])(
    'refuses once the function was deleted (%#)',
    (state) =>
      given(...DIED)
        .when(redriven(state))
        .thenRefuses('can only be cancelled'),
  );
});

describe('cancelling', () => {
  it('takes a pending or a dead delivery', () => {
    given().when(cancelled).thenStores('DeliveryCancelled', { state: 'cancelled', due_at: null });
    given(...DIED)
      .when(cancelled)
      .thenStores('DeliveryCancelled', { state: 'cancelled' });
  });

  it('may be repeated', () => given(cancelled).when(cancelled).thenStoresNothing());

  it('refuses one that runs or has succeeded', () => {
    given(claimed).when(cancelled).thenRefuses('state is running');
    given(claimed, succeeded).when(cancelled).thenRefuses('state is succeeded');
  });

  it('is due when the function was deleted after the request, even if it is back', () => {
    expect(isOrphaned(after(), target({ version: 5 }), 2)).toBe(false);
    expect(isOrphaned(after(), target({ version: 5, is_deleted: true }), 2)).toBe(true);
    expect(isOrphaned(after(), target({ version: 6 }), 5)).toBe(true);
    expect(isOrphaned(after(), target({ version: 6, created_version: 6 }), 0)).toBe(true);
  });
});

describe('a request', () => {
  it('gets the same id for the same cause and function, and otherwise a new one', () => {
    const id = (state: FunctionState, cause?: string[]) => deliveryIdOf(state, 'webhook', cause);
    expect(id(target({ version: 9 }), ['a'])).toBe(id(target(), ['a']));
    const others = [
      id(target(), ['a']),
      id(target(), ['b']),
      id(target({ created_version: 6 }), ['a']),
      id(target()),
      id(target()),
    ];
    expect(new Set(others).size).toBe(5);
  });

  it('is dead from the start when it cannot run', () => {
    expect(requestDelivery('d', target(), 'event', NOW, 'Too large').delivery).toMatchObject({
      state: 'dead',
      last_error: 'Too large',
    });
  });

  it('may not use a key that is empty, too long, or was used for another', () => {
    for (const key of ['', 'k'.repeat(256)])
      expectRefusal(() => checkIdempotencyKey(key), 'VALIDATION_ERROR', '1 to 255');
    expectRefusal(() => checkSameRequest('d', 'one', 'other'), 'IDEMPOTENCY_CONFLICT', 'the delivery d');
  });

  it('cannot be found once it has expired', () => {
    const gone = expire(cancel(after(), NOW).delivery, NOW).delivery;
    expectRefusal(() => requireDelivery('d', gone), 'DELIVERY_NOT_FOUND', 'expire');
  });
});
