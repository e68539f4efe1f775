import { MongoClient } from 'mongodb';
import { bodyOf } from '../support/api';
import { eventually } from '../support/eventually';
import { echoes, fails } from '../support/guests';
import { describeOnOwnStores } from './own-stores';

describeOnOwnStores("the product's queries", (on) => {
  it('are each answered from an index, by the plans that the profiler records', async () => {
    const api = await on.site.start();
    const client = new MongoClient(on.mongo.url);
    const db = client.db();
    await db.createCollection('system.profile', { capped: true, size: 50_000_000 });
    await db.command({ profile: 2 });
    const wasm = Buffer.concat([
      await echoes(),
      Buffer.from([0, 0x82, 0x80, 0x20, 1, 97]),
      Buffer.alloc(2 ** 19),
    ]);
    const [good, bad] = [await api.create(wasm), await api.create(await fails('no'))];
    for (let n = 0; n < 40; n++) {
      const author = api.as('admin', { sub: `ops-${n % 10}` });
      bodyOf(
        await author.post('/api/entities', { entity_type: `type${n % 10}`, name: `e${n}`, data: {} }),
        201,
      );
      await Promise.all([api.invoke(good), api.invoke(bad)]);
    }
    await eventually(async () => expect((await api.read(bad)).invocation_count).toBe(40));

    for (const name of [good, good, bad])
      bodyOf(await api.invoke(name, '', { prefer: 'respond-async' }), 202);
    await eventually(async () =>
      expect(await api.all('/deliveries/v1?state=succeeded', 'deliveries')).toHaveLength(2),
    );

    const paths = [
      ...['', `?function=${good}`, `?function=${bad}&state=dead`].map((query) => `/deliveries/v1${query}`),
      '/functions/v1?status=active',
      `/functions/v1/${good}/wasm`,
      `/functions/v1/${good}/invocations?status=success`,
      `/functions/v1/${good}/invocations?status=error`,
      `/functions/v1/${bad}/invocations`,
      `/stats/v1?functions=${good}&window=1h`,
      ...['', '?entity_type=type3', '?created_by=ops-3'].map((query) => `/api/entities${query}`),
      ...['', '?kind=function', '?actor=ops-3'].map((query) => `/audit/v1${query}`),
    ];
    for (const path of paths) bodyOf(await api.get(path));
    // A worker that starts looks for pending deliveries.
    await on.site.start('worker');
    const profile = db.collection('system.profile');
    await eventually(async () =>
      expect(await profile.findOne({ 'command.filter.queue': { $exists: true } })).not.toBeNull(),
    );
    const queries = await profile
      .find({ planSummary: { $exists: true, $ne: 'EOF' }, ns: /\.(rows|blobs)\./ })
      .toArray()
      .finally(() => client.close());

    // A blob has one file, or a few while puts race, so sorting those costs nothing.
    const slow = queries.filter(
      ({ planSummary, hasSortStage, ns }) =>
        /COLLSCAN/.test(planSummary) || (hasSortStage && !ns.endsWith('.files')),
    );
    expect(slow.map(({ command, planSummary }) => ({ command, planSummary }))).toEqual([]);
    const indexes = [
      'failure: 1, _id: 1',
      'lifetime: 1',
      'environment: 1, created: 1',
      'environment: 1, entity_type: 1, created: 1',
      'environment: 1, created_by: 1, created: 1',
      'environment: 1, at: 1',
      'environment: 1, kind: 1, at: 1',
      'environment: 1, actor: 1, at: 1',
      'environment: 1, state: 1, created: 1',
      'owner: 1, created: 1',
      'queue: 1',
      'filename: 1, uploadDate: 1',
      'files_id: 1, n: 1',
    ];
    const plans = new Set(queries.map(({ planSummary }) => planSummary));
    expect(indexes.filter((keys) => !plans.has(`IXSCAN { ${keys} }`))).toEqual([]);
  });
});
