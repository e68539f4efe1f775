import { periodsTable } from '../../libs/features/invocation-log/tables';
import { describeOnPair, useServer } from '../support/annal';
import { type Api, bodyOf, expectError } from '../support/api';
import { eventually } from '../support/eventually';
import { fails, prints } from '../support/guests';
import { enqueue, reaches, times } from './triggers/support';

describeOnPair('statistics', () => {
  const on = useServer();
  const statsOf = async (name: string, window = '1h') =>
    bodyOf(await on.api.get(`/stats/v1?functions=${name}&window=${window}`)).functions[0];
  const sum = (steps: Record<string, number>[], figure: string) =>
    steps.reduce((total, step) => total + (step[figure] ?? 0), 0);

  it('count the webhooks that every gateway refused, in few rows and few writes', async () => {
    const trigger = { Webhook: { secret: 'right' } };
    const [name, bystander] = await times(2, async () => on.api.create(await prints('ok'), { trigger }));
    const other = await on.site.start('gateway');
    const refuse = async (api: Api, headers: Record<string, string>) =>
      expectError(
        await api.anonymous.json('POST', `/functions/v1/webhook/${name}`, {}, headers),
        401,
        'INVALID_SIGNATURE',
      );
    const started = Date.now();
    for (let sent = 0; sent < 50; sent++)
      await Promise.all([refuse(on.api, { 'x-hub-signature-256': 'sha256=00' }), refuse(other, {})]);
    // What it has yet to write is written as it stops.
    await other.process.stop();
    await eventually(async () => expect((await statsOf(name)).invalid_signatures).toBe(100));
    const seconds = Math.ceil((Date.now() - started) / 1000);

    for (const window of ['15m', '30d']) {
      const stats = await statsOf(name, window);
      expect(stats).toMatchObject({ invalid_signatures: 100, invocations: 0, errors: 0, versions: [] });
      expect(sum(stats.series, 'invalid_signatures')).toBe(100);
    }
    expect((await statsOf(bystander)).invalid_signatures).toBe(0);
    const { id } = await on.api.read(name);
    const rows = await on.site.withStores(({ records }) =>
      records.find(periodsTable, {
        where: { key: { above: `${id}:hour:`, below: `${id}:hour;` } },
        limit: 100,
      }),
    );
    expect(rows.length).toBeLessThanOrEqual(4);
    const writes = rows.reduce((total, { revision }) => total + Number(revision), 0);
    expect(writes).toBeLessThanOrEqual(2 * (seconds + 2));
  });

  it('count the attempts that a later one made good, for the version that failed', async () => {
    const { api } = on;
    const name = await api.create(await fails('down'), {
      config: { retry: { max_attempts: 2, backoff: 0 } },
    });
    const ids = await times(2, () => enqueue(api, name));
    for (const id of ids) await reaches(api, id, { state: 'dead' });
    await api.invoke(name);
    expect((await statsOf(name)).recovered_errors).toBe(0);

    await api.register(name, { wasm: await prints('ok') });
    bodyOf(await api.post(`/deliveries/v1/${ids[0]}/redrive`, {}), 202);
    await eventually(async () =>
      expect(await statsOf(name)).toMatchObject({
        invocations: 6,
        errors: 5,
        recovered_errors: 2,
        versions: [
          { version: 2, errors: 0 },
          { version: 1, errors: 5, recovered_errors: 2 },
        ],
      }),
    );
    expect(sum((await statsOf(name, '24h')).series, 'recovered_errors')).toBe(2);
  });
});
