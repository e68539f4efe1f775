import { AnnalError, invalid } from '#base/errors';
import type { FunctionState } from '#features/functions/domain';
import { cancel, type Delivery, redrive, type Transition } from './delivery';

const MAX_KEY_LENGTH = 255;

function wrongState({ state }: Delivery, rule: string): AnnalError {
  return new AnnalError('INVALID_STATE', `The delivery's state is ${state}, and ${rule}`);
}

/** An expired delivery is as good as gone. */
export function requireDelivery<Found extends Delivery>(id: string, found: Found | undefined): Found {
  if (found && found.state !== 'expired') return found;
  throw new AnnalError(
    'DELIVERY_NOT_FOUND',
    `No delivery has the id ${JSON.stringify(id.slice(0, 100))}. Finished ones expire after a time.`,
  );
}

/** `target` is the latest state of the delivery's function. */
export function decideRedrive(
  delivery: Delivery,
  target: FunctionState | undefined,
  now: number,
): Transition {
  if (!target || target.is_deleted || target.created_version !== delivery.lifetime)
    throw new AnnalError('INVALID_STATE', "The delivery's function was deleted, so it can only be cancelled");
  if (delivery.state !== 'dead') throw wrongState(delivery, 'only a dead one can be redriven');
  return redrive(delivery, target, now);
}

/** Cancelling twice changes nothing, and is no error. */
export function decideCancel(delivery: Delivery, now: number): Transition | undefined {
  const { state } = delivery;
  if (state === 'running' || state === 'succeeded')
    throw wrongState(delivery, 'only a pending or dead one can be cancelled');
  return state === 'pending' || state === 'dead' ? cancel(delivery, now) : undefined;
}

/**
 * Whether the function was deleted after the delivery was made. It must then never run, even if the function
 * has been restored or deployed again. `lastDeletion` is the version of its last deletion, or 0.
 */
export function isOrphaned(delivery: Delivery, target: FunctionState, lastDeletion: number): boolean {
  const deletion = target.is_deleted ? target.version : lastDeletion;
  return delivery.function_version < deletion || delivery.lifetime < target.created_version;
}

/** An attempt that succeeded after its lease ran out still counts, unless another attempt has begun since. */
export function acceptsLateSuccess(latest: Delivery, attempt: number): boolean {
  return latest.attempts === attempt && (latest.state === 'pending' || latest.state === 'dead');
}

export function checkIdempotencyKey(key: string | undefined): void {
  if (key !== undefined && (key === '' || key.length > MAX_KEY_LENGTH))
    throw invalid('Idempotency-Key', `must be 1 to ${MAX_KEY_LENGTH} characters`);
}

/** The digests are those of two requests that came with one idempotency key. */
export function checkSameRequest(
  id: string,
  earlierDigest: string | undefined,
  digest: string | undefined,
): void {
  if (earlierDigest === digest) return;
  throw new AnnalError(
    'IDEMPOTENCY_CONFLICT',
    `This Idempotency-Key was used for another request, the delivery ${id}. Send that request again, or use a new key.`,
  );
}
