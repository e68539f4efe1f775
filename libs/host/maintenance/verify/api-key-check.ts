import { API_KEYS_STREAM, type KeyEvent, KeySet } from '#features/api-keys';
import type { StoredEvent } from '#storage/event-log';
import { Problems } from './problems';

/** Checks that each API key has a hash and a name of its own, and that each revocation has a key. */
export class ApiKeyCheck {
  readonly problems = new Problems('the API keys');
  private readonly keys = new KeySet();

  add(events: StoredEvent[]): void {
    for (const stored of events.filter(({ stream }) => stream === API_KEYS_STREAM)) {
      const event = stored as StoredEvent & KeyEvent;
      const fault = this.faultOf(event);
      if (fault) this.problems.add(`The API key ${JSON.stringify(event.data.api_key.name)} ${fault}`);
      this.keys.apply(event);
    }
  }

  private faultOf({ type, data }: KeyEvent): string | undefined {
    const { id, name } = data.api_key;
    if (type === 'ApiKeyRevoked') return this.keys.withId(id) ? undefined : 'is revoked but was never made';
    if (!/^[0-9a-f]{64}$/.test(data.key_hash)) return 'has a damaged hash; revoke it and make another';
    return this.keys.named(name) ? `shares its name with another; revoke ${id}` : undefined;
  }
}
