import { Counter, type Registry } from 'prom-client';
import type { InvocationLog } from '#features/invocation-log';
import type { RateLimits } from '#features/invocations';
import { MAX_FUNCTIONS, OTHER } from './invocation-metrics';

function counterByFunction(
  registry: Registry,
  name: string,
  help: string,
): (target: { name: string }) => void {
  const labelled = new Set<string>();
  const counter = new Counter({ name, help, labelNames: ['function'], registers: [registry] });
  return (target) => {
    if (labelled.size < MAX_FUNCTIONS) labelled.add(target.name);
    counter.inc({ function: labelled.has(target.name) ? target.name : OTHER });
  };
}

/** Requests that never became invocations. */
export function addRefusalMetrics(registry: Registry, log: InvocationLog, rates: RateLimits): void {
  log.observeInvalidSignatures(
    counterByFunction(
      registry,
      'annal_webhook_invalid_signatures_total',
      'Webhooks that this process refused for a missing, wrong or stale signature.',
    ),
  );
  rates.observe(
    counterByFunction(
      registry,
      'annal_rate_limited_total',
      'Calls that this process refused for config.rate_limit.',
    ),
  );
}
