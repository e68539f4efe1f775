import { Counter, type Registry } from 'prom-client';
import { qualified } from '#base/environments';
import type { FunctionLifetime, InvocationLog } from '#features/invocation-log';
import type { RateLimits } from '#features/invocations';
import { LabelLimit, labelsOf } from './labels';

function counterByFunction(
  registry: Registry,
  name: string,
  help: string,
): (target: FunctionLifetime) => void {
  const limit = new LabelLimit();
  const counter = new Counter({ name, help, labelNames: ['function', 'environment'], registers: [registry] });
  return ({ environment_id, name }) =>
    counter.inc(labelsOf('function', limit.labelFor(qualified(environment_id, name))));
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
