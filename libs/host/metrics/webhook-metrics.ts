import { Counter, type Registry } from 'prom-client';
import type { InvocationLog } from '#features/invocation-log';
import { MAX_FUNCTIONS, OTHER } from './invocation-metrics';

export function addWebhookMetrics(registry: Registry, log: InvocationLog): void {
  const labelled = new Set<string>();
  const refused = new Counter({
    name: 'annal_webhook_invalid_signatures_total',
    help: 'Webhooks that this process refused for a missing, wrong or stale signature.',
    labelNames: ['function'],
    registers: [registry],
  });
  log.observeInvalidSignatures(({ name }) => {
    if (labelled.size < MAX_FUNCTIONS) labelled.add(name);
    refused.inc({ function: labelled.has(name) ? name : OTHER });
  });
}
