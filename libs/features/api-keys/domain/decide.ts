import { AnnalError, invalid } from '#base/errors';
import type { Caller } from '#platform/access/domain';
import { type ApiKey, expiryOf, type KeyEvent, type KeyGrant, rightsOfKey } from './api-key';
import type { KeySet } from './key-set';

/** Every process holds them all in memory. */
export const MAX_KEYS = 5000;

export interface NewKey extends KeyGrant {
  id: string;
  name: string;
  hash: string;
}

/** A caller that is limited to some environments deals only with keys that reach no others. */
export function isWithinEnvironments({ environments }: KeyGrant, caller: Caller): boolean {
  const own = caller.environments;
  return !own || (environments?.every((id) => own.includes(id)) ?? false);
}

function checkMayMake(grant: KeyGrant, caller: Caller): void {
  // Or the holder of a leaked key could make another, which would outlive the revocation.
  if (caller.key) throw new AnnalError('FORBIDDEN', 'An API key cannot make keys. Use a token.');
  const missing = [...rightsOfKey(grant)].filter((right) => !caller.rights.has(right));
  if (missing.length > 0) {
    throw new AnnalError(
      'FORBIDDEN',
      `A key may not do more than its maker, and this token lacks ${missing.join(', ')}.`,
    );
  }
  if (isWithinEnvironments(grant, caller)) return;
  const own = JSON.stringify(caller.environments).slice(0, 200);
  throw new AnnalError(
    'FORBIDDEN',
    `A key may not do more than its maker. Set its environments to some of this token's: ${own}.`,
  );
}

export function decideCreate(keys: KeySet, { hash, ...wanted }: NewKey, caller: Caller, now: Date): KeyEvent {
  checkMayMake(wanted, caller);
  if (expiryOf(wanted) <= now.getTime()) throw invalid('expires_at', 'must be in the future');
  if (keys.named(wanted.name)) {
    throw new AnnalError(
      'NAME_TAKEN',
      `An API key is already named ${JSON.stringify(wanted.name)}. Revoke it, or choose another name.`,
    );
  }
  if (keys.size >= MAX_KEYS) {
    throw new AnnalError(
      'INVALID_STATE',
      `There may be at most ${MAX_KEYS} API keys, expired ones included. Revoke some first.`,
    );
  }
  const recorded_at = now.toISOString();
  const api_key: ApiKey = { ...wanted, created_at: recorded_at, created_by: caller.id };
  return { type: 'ApiKeyCreated', data: { api_key, key_hash: hash, actor_id: caller.id, recorded_at } };
}

export function decideRevoke(keys: KeySet, idOrName: string, caller: Caller, now: Date): KeyEvent {
  const api_key = keys.withId(idOrName)?.key ?? keys.named(idOrName);
  // What was asked for is not quoted, since it may be the key itself.
  if (!api_key || !isWithinEnvironments(api_key, caller))
    throw new AnnalError(
      'KEY_NOT_FOUND',
      'No API key has that id or name. It may have been revoked already.',
    );
  return { type: 'ApiKeyRevoked', data: { api_key, actor_id: caller.id, recorded_at: now.toISOString() } };
}
