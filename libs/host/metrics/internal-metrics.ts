import { Counter, type Registry } from 'prom-client';
import type { InternalApi } from '#features/internal';

export function addInternalMetrics(registry: Registry, api: InternalApi): void {
  const requests = new Counter({
    name: 'annal_internal_requests_total',
    help: "Functions' requests to annal.internal.",
    labelNames: ['route', 'status'],
    registers: [registry],
  });
  api.observe((route, status) => requests.inc({ route, status }));
}
