import { type ApiKey, comparableName, type KeyEvent } from './api-key';

export interface StoredKey {
  key: ApiKey;
  hash: string;
}

/** The keys that have not been revoked, expired ones included. */
export class KeySet {
  private readonly byId = new Map<string, StoredKey>();
  private readonly byName = new Map<string, ApiKey>();

  get size(): number {
    return this.byId.size;
  }

  all(): ApiKey[] {
    return [...this.byName.values()];
  }

  withId(id: string): StoredKey | undefined {
    return this.byId.get(id);
  }

  named(name: string): ApiKey | undefined {
    return this.byName.get(comparableName(name));
  }

  apply({ type, data }: KeyEvent): void {
    const key = data.api_key;
    if (type === 'ApiKeyCreated') {
      this.byId.set(key.id, { key, hash: data.key_hash });
      this.byName.set(comparableName(key.name), key);
    } else if (type === 'ApiKeyRevoked') {
      this.byId.delete(key.id);
      this.byName.delete(comparableName(key.name));
    }
  }
}
