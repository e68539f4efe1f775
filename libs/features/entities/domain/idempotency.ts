import { createHash } from 'node:crypto';
import { AnnalError, invalid } from '#base/errors';
import { stringifyExact } from '#base/json';

const MAX_KEY_LENGTH = 255;

/** A request that came with an Idempotency-Key. It is stored in the event that carries the request out. */
export interface KeyedRequest {
  /** A hash of the key, with whose it is and what it is for. */
  key: string;
  /** Tells a repeat from another request. */
  digest: string;
}

function hashOf(value: unknown): string {
  return createHash('sha256').update(stringifyExact(value)).digest('hex').slice(0, 32);
}

export function keyedRequestOf(key: string, scope: string[], request: unknown): KeyedRequest {
  if (key === '' || key.length > MAX_KEY_LENGTH)
    throw invalid('Idempotency-Key', `must be 1 to ${MAX_KEY_LENGTH} characters`);
  return { key: hashOf([...scope, key]), digest: hashOf(request) };
}

/** The same key gives the same entity, whose stream only one writer can begin. It has the form of any other id. */
export function entityIdOf({ key }: KeyedRequest): string {
  return key.replace(/^(.{8})(.{4}).(.{3}).(.{3})/, '$1-$2-4$3-8$4-');
}

/** `outcome` is what the earlier request did. */
export function checkSameRequest(
  earlier: KeyedRequest | undefined,
  request: KeyedRequest,
  outcome: string,
): void {
  if (earlier?.digest === request.digest) return;
  throw new AnnalError(
    'IDEMPOTENCY_CONFLICT',
    `This Idempotency-Key was used for another request, which ${outcome}. Send that request again, or use a new key.`,
  );
}
