import { readFileSync } from 'node:fs';
import path from 'node:path';
import { describeOnPair, useSite } from '../support/annal';
import { expectError } from '../support/api';
import { eventually } from '../support/eventually';
import { echoes, fails } from '../support/guests';
import { Kv } from '../support/kv';

describeOnPair('metrics', () => {
  const on = useSite();

  it('count what each of a gateway and a worker ran, for a viewer', async () => {
    const [gateway, worker] = await Promise.all([on.site.start('gateway'), on.site.start('worker')]);
    await new Kv(gateway).set('key', 'value');
    await gateway.create(await echoes(), { name: 'good' });
    await gateway.create(await fails('no'), { name: 'bad', config: { retry: { max_attempts: 1 } } });
    for (const name of ['good', 'good', 'bad']) await gateway.invoke(name);
    await gateway.invoke('bad', '', { prefer: 'respond-async' });
    await gateway.patch('good', { config: { timeout: 5 }, rollout: { percent: 10 } });
    await gateway.delete('/functions/v1/good/rollout');
    await gateway.create(await echoes(), { name: 'hook', trigger: { Webhook: { secret: 'right' } } });
    expectError(await gateway.anonymous.post('/functions/v1/webhook/hook', {}), 401, 'INVALID_SIGNATURE');
    expectError(await worker.anonymous.get('/metrics'), 401, 'UNAUTHORIZED');
    expectError(await gateway.as('invoker').get('/metrics'), 403, 'FORBIDDEN');
    expectError(await worker.get('/functions/v1'), 404, 'NOT_FOUND');

    await eventually(async () =>
      expect((await worker.as('viewer').get('/metrics')).text.split('\n')).toEqual(
        expect.arrayContaining([
          'annal_invocations_total{function="bad",trigger="http",status="error"} 1',
          'annal_deliveries{state="dead"} 1',
        ]),
      ),
    );
    await eventually(async () =>
      expect((await gateway.get('/metrics')).text).toContain('annal_kv_store_keys{'),
    );
    const { text } = await gateway.as('viewer').get('/metrics');
    expect(text.split('\n')).toEqual(
      expect.arrayContaining([
        'annal_invocations_total{function="good",trigger="http",status="success"} 2',
        'annal_invocations_total{function="bad",trigger="http",status="error"} 1',
        'annal_invocation_duration_seconds_bucket{function="good",le="+Inf"} 2',
        'annal_invocation_duration_seconds_count{function="good"} 2',
        'annal_store_up{store="event_log"} 1',
        'annal_queue_depth 0',
        'annal_rollouts_ended_total{function="good",outcome="rolled_back",decided_by="user"} 1',
        'annal_webhook_invalid_signatures_total{function="hook"} 1',
      ]),
    );

    const files = ['alerts.yml', 'grafana-dashboard.json'].map((file) =>
      readFileSync(path.join(__dirname, '../../ops', file), 'utf8'),
    );
    const used = [...new Set(files.join().match(/\b(annal|process)_\w+/g))];
    expect(used.length).toBeGreaterThan(8);
    expect(used.filter((name) => !new RegExp(`^${name}[{ ]`, 'm').test(text))).toEqual([]);
  });

  it("log a change as JSON under the request's id, with the caller's text as text", async () => {
    const api = await on.site.start();
    const name = await api.create(await echoes());
    const answer = await api
      .as('admin', { sub: 'two\nlines' })
      .patch(name, { enabled: false }, { 'x-request-id': 'trace-1' });
    expect(answer.headers.get('x-request-id')).toBe('trace-1');
    await eventually(() =>
      expect(
        api.process.stderr
          .trim()
          .split('\n')
          .map((line) => JSON.parse(line)),
      ).toContainEqual(
        expect.objectContaining({
          level: 'info',
          request_id: 'trace-1',
          method: 'PATCH',
          status: 200,
          actor: 'two\nlines',
        }),
      ),
    );
  });
});
