import { setMaxListeners } from 'node:events';
import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { AnnalError } from '#base/errors';
import { type AcceptedKey, actorOfKey, hashOfSecret, isApiKey, TokenVerifier } from '#platform/access';
import { type ApiKey, expiryOf, type KeyEvent, rightsOfKey } from './domain';
import { KeyRegistry } from './key-registry';
import { KeyUses } from './key-uses';

const REFUSALS = {
  malformed: 'The API key is not whole, or has something added to it. Copy it again.',
  unknown: 'The API key is not known here. It was revoked, or belongs to another installation.',
  revoked: 'The API key was revoked. `annal keys create` makes another.',
  expired: 'The API key has expired. `annal keys create` makes another.',
};

type RefusalCause = keyof typeof REFUSALS;

interface LiveKey extends AcceptedKey {
  revocation: AbortController;
}

/** Says whom an API key speaks for. One that this process knows costs no read. */
@Injectable()
export class KeyVerifier {
  readonly refusals: Record<RefusalCause, number> = { malformed: 0, unknown: 0, revoked: 0, expired: 0 };
  private readonly byHash = new Map<string, LiveKey>();
  private readonly revokedHashes = new LRUCache<string, true>({ max: 2000 });

  constructor(
    private readonly registry: KeyRegistry,
    private readonly uses: KeyUses,
    tokens: TokenVerifier,
  ) {
    registry.onEvent((event) => this.apply(event));
    tokens.verifyKeysWith((secret) => this.verify(secret));
  }

  private async verify(secret: string): Promise<AcceptedKey> {
    if (!isApiKey(secret)) throw this.refusal('malformed');
    const hash = hashOfSecret(secret);
    const isKnown = this.byHash.has(hash) || this.revokedHashes.has(hash);
    // Another process may have made it a moment ago.
    if (!isKnown || this.registry.isMidRead) await this.registry.catchUpInTurn();
    const live = this.byHash.get(hash);
    if (!live) throw this.refusal(this.revokedHashes.has(hash) ? 'revoked' : 'unknown');
    if (live.caller.expiresAt <= Date.now()) throw this.refusal('expired');
    return live;
  }

  private refusal(cause: RefusalCause): AnnalError {
    this.refusals[cause]++;
    return new AnnalError('UNAUTHORIZED', REFUSALS[cause]);
  }

  private apply({ type, data }: KeyEvent): void {
    if (type === 'ApiKeyCreated') this.byHash.set(data.key_hash, this.liveKeyOf(data.api_key));
    else if (type === 'ApiKeyRevoked') this.revoke(data.api_key);
  }

  private revoke({ id }: ApiKey): void {
    const hash = this.registry.keys.withId(id)?.hash;
    if (!hash) return;
    this.byHash.get(hash)?.revocation.abort('revoked');
    this.byHash.delete(hash);
    this.revokedHashes.set(hash, true);
  }

  private liveKeyOf(key: ApiKey): LiveKey {
    const revocation = new AbortController();
    // Each of the key's open feeds listens.
    setMaxListeners(0, revocation.signal);
    return {
      revocation,
      onUse: (time) => this.uses.note(key.id, time),
      caller: {
        id: actorOfKey(key.name),
        role: key.role,
        rights: rightsOfKey(key),
        environments: key.environments ?? undefined,
        functions: key.functions ?? undefined,
        expiresAt: expiryOf(key),
        key: { id: key.id, revoked: revocation.signal },
      },
    };
  }
}
