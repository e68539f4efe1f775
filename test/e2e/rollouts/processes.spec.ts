import path from 'node:path';
import { ROLLOUT_TABLES } from '#features/invocation-log';
import { describeOnPair, Site, useSite } from '../../support/annal';
import { eventually } from '../../support/eventually';
import { fails } from '../../support/guests';
import { deliveriesOf, enqueue, times } from '../triggers/support';
import { affinity, ending, reports, rollingOut } from './support';

describeOnPair('a rollout among processes', () => {
  const on = useSite();

  it('is rolled back exactly once and loses no delivery, though a gateway and two workers are killed', async () => {
    const [api, other, ...workers] = await Promise.all(
      (['gateway', 'gateway', 'worker', 'worker', 'worker'] as const).map((mode) => on.site.start(mode)),
    );
    const gateways = [api!, other!];
    const config = { retry: { max_attempts: 1 } };
    const name = await rollingOut(api!, await fails('no'), { percent: 50 }, { config });
    await eventually(async () => expect((await other!.invoke(name, '', affinity(1))).status).not.toBe(404));
    await times(20, (index) => gateways[index % 2]!.invoke(name, '', affinity(1)));

    const sending = times(80, (index) => enqueue(gateways[index % 2]!, name));
    await workers[0]!.process.kill();
    await sending;
    await other!.process.kill();
    expect(await ending(api!, name)).toMatchObject({ actor_id: 'annal:rollout', rollback_to: 1 });
    await workers[1]!.process.kill();

    await eventually(async () => {
      const states = (await deliveriesOf(api!, name)).map(({ state }) => state);
      expect(states).toEqual(Array(80).fill('succeeded'));
    }, 60_000);
    expect((await api!.read(name)).version).toBe(3);
  }, 180_000);

  it('survives a restart, a rebuild, an export and an import, and waits for a worker', async () => {
    const source = await Site.create({}, 'embedded');
    try {
      const before = await source.start('gateway');
      const name = await rollingOut(before, await fails('no'), { percent: 10 });
      await before.json('PATCH', `/functions/v1/${name}/rollout`, { percent: 50 });
      const statuses = async (api: typeof before) =>
        (await times(60, (user) => api.invoke(name, '', affinity(user)))).map(({ status }) => status);
      const answers = await statuses(before);
      const failures = answers.filter((status) => status === 500).length;
      await before.process.stop();

      const archive = path.join(source.folder, 'backup.tar.gz');
      expect(await source.run(['export', archive])).toMatchObject({ code: 0 });
      for (const command of [['import', archive], ['rebuild']])
        expect(await on.site.run(command)).toMatchObject({ code: 0 });
      const api = await on.site.start('gateway');
      // Another process has counted these values already, so only the last call adds to the counts.
      expect(await statuses(api)).toEqual(answers);
      const hasFailed = Number((await api.invoke(name, '', affinity('last'))).status === 500);
      await reports(api, name, {
        percent: 50,
        canary: { calls: failures + hasFailed, failures: failures + hasFailed },
        baseline: { calls: 61 - failures - hasFailed, failures: 0 },
        is_judged: false,
      });
      expect((await api.read(name)).rollout_warnings).toEqual([expect.stringContaining('Nobody is judging')]);

      const worker = await on.site.start('worker');
      expect(await ending(api, name)).toMatchObject({ actor_id: 'annal:rollout', rollback_to: 1 });

      // A worker clears up after ended rollouts as it starts.
      await Promise.all([worker.process.stop(), api.process.stop()]);
      await on.site.start('worker');
      await on.site.withStores(({ records }) =>
        eventually(async () => {
          for (const table of ROLLOUT_TABLES) expect(await records.count(table, {})).toBe(0);
        }),
      );
    } finally {
      await source.destroy();
    }
  }, 180_000);
});
