import { sleep } from '#base/async';
import { DELIVERY_STREAM_PREFIX } from '#storage/event-log';
import { describeOnPair, type Site, useSite } from '../../support/annal';
import { bodyOf, expectError } from '../../support/api';
import { eventually } from '../../support/eventually';
import { echoes, fails } from '../../support/guests';
import { deliveriesOf, enqueue, invocationsOf, reaches, times } from './support';

const LARGE = 'x'.repeat(100_000);

const blobKeys = (site: Site, prefix: string) =>
  site.withStores(async ({ blobs }) => {
    const keys = [];
    for await (const key of blobs.keys()) if (key.startsWith(prefix)) keys.push(key);
    return keys;
  });

describeOnPair('expiry', () => {
  const held = useSite();

  it('erases finished deliveries, payloads and records, but not dead ones or the count', async () => {
    const { site } = held;
    const api = await site.start('gateway');
    const keeper = await site.start('worker');
    const name = await api.create(await echoes());
    const failing = await api.create(await fails('no'), { config: { retry: { max_attempts: 1 } } });
    const key = { 'idempotency-key': 'k' };
    const ids = [
      await enqueue(api, name, LARGE, key),
      ...(await times(10, () => enqueue(api, name, 'small'))),
    ];
    for (const id of ids) await reaches(api, id, { state: 'succeeded' });
    const [dead, cancelled] = await times(2, () => enqueue(api, failing, LARGE));
    for (const id of [dead, cancelled]) await reaches(api, id, { state: 'dead' });
    bodyOf(await api.delete(`/deliveries/v1/${cancelled}`), 204);
    await site.withStores(({ blobs }) => blobs.put(`payload/${dead}-1-00`, Buffer.from('left by a crash')));
    expect(await blobKeys(site, 'payload/')).toHaveLength(4);

    const expirers = await times(2, () => site.start('worker', { ANNAL_RETENTION: '1s' }));
    await site.withStores(({ log }) =>
      eventually(async () => {
        for (const id of [...ids, cancelled])
          expect(await log.read(DELIVERY_STREAM_PREFIX + id, { direction: 'forwards', limit: 1 })).toEqual(
            [],
          );
        expect(await invocationsOf(api, name)).toEqual([]);
      }),
    );
    for (const { process } of expirers) expect(await process.stop()).toBe(0);
    expect(await blobKeys(site, 'payload/')).toEqual([expect.stringContaining(dead)]);
    expectError(await api.get(`/deliveries/v1/${ids[0]}`), 404, 'DELIVERY_NOT_FOUND');

    expect(await site.run(['rebuild'])).toMatchObject({ code: 0 });
    expect(await api.all('/deliveries/v1', 'deliveries')).toMatchObject([{ id: dead, state: 'dead' }]);
    expect((await api.read(name)).invocation_count).toBe(11);

    expect(await enqueue(api, name, 'another body', key)).toBe(ids[0]);
    await reaches(api, ids[0], { state: 'succeeded', attempts: 1 });
    expect(await deliveriesOf(api, name)).toHaveLength(1);
    bodyOf(await api.register(failing, { wasm: await echoes() }));
    bodyOf(await api.send('POST', `/deliveries/v1/${dead}/redrive`), 202);
    await reaches(api, dead, { state: 'succeeded' });
    for (const { process } of [keeper, ...expirers]) expect(process.stderr).not.toContain('"level":"error"');
  }, 120_000);

  it.each([
    ['records', { ANNAL_RECORD_RETENTION: '1s' }],
    ['recordings', { ANNAL_RECORDING_RETENTION: '1s' }],
    ['deliveries', { ANNAL_RETENTION: '1s', ANNAL_RECORD_RETENTION: '1d', ANNAL_RECORDING_RETENTION: '1d' }],
  ])('expires %s alone, given %j', async (kind, settings) => {
    const { site } = held;
    const api = await site.start('serve', settings);
    const name = await api.create(await echoes(), { config: { record: true } });
    await enqueue(api, name, 'small');
    await eventually(async () => expect((await api.read(name)).invocation_count).toBe(1));
    const kept = async () => ({
      records: (await invocationsOf(api, name)).length,
      recordings: (await blobKeys(site, 'recordings/')).length,
      deliveries: (await deliveriesOf(api, name)).length,
      statistics: bodyOf(await api.get(`/stats/v1?functions=${name}`)).functions[0].invocations,
    });
    const expected = { records: 1, recordings: 1, deliveries: 1, statistics: 1, [kind]: 0 };
    await eventually(async () => expect(await kept()).toEqual(expected));
    // Long enough for another pass of each loop.
    await sleep(700);
    expect(await kept()).toEqual(expected);
  });
});
