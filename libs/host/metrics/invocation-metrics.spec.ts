import { Registry } from 'prom-client';
import type { Invocation } from '#features/invocation-log';
import { InvocationMetrics } from './invocation-metrics';

it('bounds the function label without losing a count', async () => {
  const registry = new Registry();
  const metrics = new InvocationMetrics(registry);
  for (let index = 0; index < 600; index++) {
    metrics.add({ id: '', environment_id: 'default', name: `fn-${index}`, created_version: 1 }, {
      trigger: 'http',
      status: 'success',
      duration_ms: 7,
    } as Invocation);
  }
  const lines = (await registry.metrics()).split('\n');
  expect(lines.filter((line) => line.startsWith('annal_invocations_total{'))).toHaveLength(501);
  expect(lines).toEqual(
    expect.arrayContaining([
      'annal_invocations_total{function="(other)",trigger="http",status="success"} 100',
      'annal_invocation_duration_seconds_bucket{function="(other)",le="0.005"} 0',
      'annal_invocation_duration_seconds_bucket{function="(other)",le="0.01"} 100',
    ]),
  );
});
