import { createHash } from 'node:crypto';
import { backOff } from '#base/async';
import type { ScopedId } from '#base/environments';
import { timeOrderedId } from '#base/ids';
import type { FunctionConfig, FunctionState, TriggerKind } from '#features/functions/domain';
import { DELIVERY_EXPIRED } from '#storage/event-log/domain';

export const DELIVERY_STATES = ['pending', 'running', 'succeeded', 'dead', 'cancelled'] as const;
export const LEASE_MS = 10_000;

/** A delivery that itself kills its workers must still end. */
const MAX_LOST_LEASES = 20;
const LONGEST_LEASE_BACKOFF_MS = 60_000;
const LONGEST_BACKOFF_MS = 86_400_000;
const MAX_INVOCATION_IDS = 100;
const MAX_ERROR_LENGTH = 1000;

export type DeliveryState = (typeof DELIVERY_STATES)[number];

/** The whole state of a delivery, as each of its events holds it. Times are in milliseconds. */
export interface Delivery extends ScopedId {
  function_id: string;
  function_name: string;
  /** The function's `created_version`. */
  lifetime: number;
  /** The function's version when it was asked for. A deletion after that cancels it. */
  function_version: number;
  trigger: TriggerKind;
  /** An expired one is hidden, and waits to be erased. */
  state: DeliveryState | 'expired';
  attempts: number;
  /** Failed attempts since it was asked for or redriven. */
  failures: number;
  /** Leases that ran out in that time, if any. */
  lost_leases?: number;
  /** Stands for its Annal-Affinity, if it came with one during a rollout. */
  affinity?: number;
  /** The new version of a rollout, if it has failed on that. It runs on the baseline from then on. */
  failed_canary?: number;
  /** When a pending one may run, or a running one's lease ends. */
  due_at: number | null;
  last_error: string | null;
  invocation_ids: string[];
  created_at: number;
  updated_at: number;
}

/** An event to append: its type, and the state after it. */
export interface Transition {
  type: string;
  delivery: Delivery;
}

/** What came of an attempt. Without an invocation, the guest never ran. */
export interface AttemptResult {
  invocationId?: string;
  error?: string;
  /** The least wait before the next attempt, if the function asked for one. */
  retryAfterMs?: number;
  /** The version that ran it, if that is the new one of a rollout. */
  canary?: number;
}

/** The same cause gives the same id, so whoever notices it again adds nothing. */
export function deliveryIdOf(target: FunctionState, trigger: TriggerKind, cause?: string[]): string {
  if (!cause) return timeOrderedId().replaceAll('-', '');
  const parts = JSON.stringify([target.id, target.created_version, trigger, ...cause]);
  return createHash('sha256').update(parts).digest('hex').slice(0, 32);
}

export function isDeliveryId(text: string): boolean {
  return /^[0-9a-f]{32}$/.test(text);
}

function transition(type: string, before: Delivery, now: number, changes: Partial<Delivery>): Transition {
  return { type, delivery: { ...before, due_at: null, ...changes, updated_at: now } };
}

/** With `refusal` it is dead from the start, which keeps what cannot run in sight. */
export function requestDelivery(
  id: string,
  target: FunctionState,
  trigger: TriggerKind,
  now: number,
  refusal?: string,
  affinity?: number,
): Transition {
  const delivery: Delivery = {
    id,
    environment_id: target.environment_id,
    function_id: target.id,
    function_name: target.name,
    lifetime: target.created_version,
    function_version: target.version,
    trigger,
    state: refusal ? 'dead' : 'pending',
    attempts: 0,
    failures: 0,
    ...(affinity !== undefined && { affinity }),
    due_at: refusal ? null : now,
    last_error: refusal ?? null,
    invocation_ids: [],
    created_at: now,
    updated_at: now,
  };
  return { type: 'DeliveryRequested', delivery };
}

export function claim(delivery: Delivery, now: number, leaseMs = LEASE_MS): Transition {
  const attempts = delivery.attempts + 1;
  return transition('DeliveryClaimed', delivery, now, { state: 'running', attempts, due_at: now + leaseMs });
}

export function renew(delivery: Delivery, now: number, leaseMs = LEASE_MS): Transition {
  return transition('DeliveryLeaseRenewed', delivery, now, { due_at: now + leaseMs });
}

/** Gives back a claim that came to nothing through no fault of the function. It counts as no attempt. */
export function release(delivery: Delivery, now: number): Transition {
  const due_at = now + Math.round(backOff(0, 2000, 2000));
  return transition('DeliveryReleased', delivery, now, {
    state: 'pending',
    attempts: delivery.attempts - 1,
    due_at,
  });
}

/** With no `retryAt`, it dies. */
function fail(delivery: Delivery, error: string, retryAt: number | undefined, now: number): Transition {
  const last_error = error.slice(0, MAX_ERROR_LENGTH).toWellFormed();
  return retryAt === undefined
    ? transition('DeliveryDied', delivery, now, { last_error, state: 'dead' })
    : transition('DeliveryFailed', delivery, now, { last_error, state: 'pending', due_at: retryAt });
}

export function finish(
  running: Delivery,
  { invocationId, error, retryAfterMs = 0, canary }: AttemptResult,
  retry: FunctionConfig['retry'],
  now: number,
): Transition {
  const invocation_ids = running.invocation_ids.concat(invocationId ?? []).slice(-MAX_INVOCATION_IDS);
  const delivery = { ...running, invocation_ids };
  if (error === undefined) return transition('DeliverySucceeded', delivery, now, { state: 'succeeded' });
  const askedWait = Math.min(retryAfterMs, LONGEST_BACKOFF_MS);
  // The baseline has not had its chance, so this costs neither an attempt nor a pause.
  if (canary !== undefined) return fail({ ...delivery, failed_canary: canary }, error, now + askedWait, now);
  // The jitter only adds, so that `backoff` is a pause that a rate-limited service can count on.
  const pause = Math.min(retry.backoff * 1000 * 2 ** delivery.failures, LONGEST_BACKOFF_MS);
  const wait = Math.max(Math.round(pause * (1 + Math.random() / 4)), askedWait);
  const failures = delivery.failures + 1;
  return fail({ ...delivery, failures }, error, failures < retry.max_attempts ? now + wait : undefined, now);
}

/** No failure of the function's. The first time it has waited enough already, and keeps its place in the queue. */
export function expireLease(running: Delivery, now: number): Transition {
  const lost_leases = (running.lost_leases ?? 0) + 1;
  const delivery = { ...running, lost_leases };
  if (lost_leases >= MAX_LOST_LEASES)
    return fail(
      delivery,
      `It lost its lease ${lost_leases} times, so it may be what stops its workers`,
      undefined,
      now,
    );
  const retryAt =
    lost_leases === 1
      ? running.created_at
      : now + Math.min(500 * 2 ** (lost_leases - 2), LONGEST_LEASE_BACKOFF_MS);
  return fail(delivery, 'The worker that ran it stopped renewing its lease', retryAt, now);
}

export function redrive(delivery: Delivery, target: FunctionState, now: number): Transition {
  const fresh = {
    state: 'pending',
    failures: 0,
    lost_leases: undefined,
    failed_canary: undefined,
    due_at: now,
    function_version: target.version,
  } as const;
  return transition('DeliveryRedriven', delivery, now, fresh);
}

export function cancel(delivery: Delivery, now: number): Transition {
  return transition('DeliveryCancelled', delivery, now, { state: 'cancelled' });
}

export function expire(delivery: Delivery, now: number): Transition {
  return transition(DELIVERY_EXPIRED, delivery, now, { state: 'expired' });
}

/** Dead ones are not finished: they wait for someone to redrive or cancel them. */
export function isFinished({ state }: Delivery): boolean {
  return state === 'succeeded' || state === 'cancelled';
}

/** Whether nothing has happened to it since it was asked for or redriven. */
export function isUntried({
  state,
  failures,
  lost_leases,
  failed_canary,
  due_at,
  updated_at,
}: Delivery): boolean {
  return state === 'pending' && failures === 0 && !lost_leases && !failed_canary && due_at === updated_at;
}

/** An untried one is due at once, even if the clock that accepted it was ahead. */
export function dueTimeOf(delivery: Delivery, now: number): number {
  return isUntried(delivery) ? Math.min(delivery.updated_at, now) : (delivery.due_at ?? 0);
}
