import { Counter, Gauge, type Registry } from 'prom-client';
import { expiryOf, type KeySet, type KeyVerifier } from '#features/api-keys';

export function addApiKeyMetrics(registry: Registry, keys: KeySet, verifier: KeyVerifier): void {
  const held: Gauge = new Gauge({
    name: 'annal_api_keys',
    help: 'API keys of the whole installation that have not been revoked.',
    labelNames: ['state'],
    registers: [registry],
    collect() {
      const expired = keys.all().filter((key) => expiryOf(key) <= Date.now()).length;
      held.set({ state: 'active' }, keys.size - expired);
      held.set({ state: 'expired' }, expired);
    },
  });
  const refusals: Counter = new Counter({
    name: 'annal_api_key_refusals_total',
    help: 'Requests whose API key this process refused.',
    labelNames: ['cause'],
    registers: [registry],
    collect() {
      refusals.reset();
      for (const [cause, count] of Object.entries(verifier.refusals)) refusals.inc({ cause }, count);
    },
  });
}
