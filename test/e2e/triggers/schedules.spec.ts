import { sleep } from '#base/async';
import { describeOnPair, useSite } from '../../support/annal';
import { type Api, bodyOf, expectError, uniqueName } from '../../support/api';
import { eventually } from '../../support/eventually';
import { echoes } from '../../support/guests';
import { deliveriesOf, invocationsOf, listener, loggedBy, setStatus } from './support';

const EVERY_SECOND = '* * * * * *';
const schedule = (missed: string, cron = EVERY_SECOND) => ({ Schedule: { cron, missed } });

/** The scheduled times of a function's runs, once there is one after `time`. */
async function ticksPast(api: Api, name: string, time: number) {
  // Deliveries are made in the order of their ticks, so none before the last can still be missing.
  await eventually(async () => {
    const { id } = (await deliveriesOf(api, name)).at(-1);
    expect(Date.parse(JSON.parse(await loggedBy(api, id)).scheduled_time)).toBeGreaterThan(time);
  }, 40_000);
  const inputs = await Promise.all((await deliveriesOf(api, name)).map(({ id }) => loggedBy(api, id)));
  return inputs.map((input) => Date.parse(JSON.parse(input).scheduled_time)).sort();
}

const secondsBetween = (after: number, until: number) =>
  Array.from(
    { length: Math.floor(until / 1000) - Math.floor(after / 1000) },
    (_, n) => (Math.floor(after / 1000) + n + 1) * 1000,
  );

describeOnPair('schedules', () => {
  const held = useSite();

  it('run ten ticks ten times on two workers', async () => {
    const [api] = await Promise.all([held.site.start(), held.site.start('worker')]);
    const name = await listener(api, schedule('skip'));
    const deployed = Date.parse((await api.read(name)).created_at);
    const ticks = await ticksPast(api, name, deployed + 9000);
    expect(ticks.slice(0, 10)).toEqual(secondsBetween(deployed, deployed + 10_000));

    const ten = (await deliveriesOf(api, name)).slice(0, 10);
    const runs = (await invocationsOf(api, name)).filter((run) =>
      ten.some(({ id }) => id === run.delivery_id),
    );
    expect(runs).toMatchObject(Array(10).fill({ trigger: 'schedule' }));
    expect(JSON.parse(await loggedBy(api, ten[0].id))).toEqual({
      trigger: 'schedule',
      cron: EVERY_SECOND,
      scheduled_time: expect.stringMatching(/\.000Z$/),
      actual_time: expect.any(String),
    });
  });

  it('follow their policy after downtime, and miss nothing from before they were active', async () => {
    const api = await held.site.start('gateway');
    const [all, latest, skip, resumed] = await Promise.all(
      ['all', 'latest', 'skip', 'all'].map((missed) => listener(api, schedule(missed))),
    );
    const changed = await listener(api, schedule('all', '0 0 1 1 *'));
    const first = await held.site.start('worker');
    await ticksPast(api, all, 0);
    await first.process.stop();
    const down = Date.now();
    await setStatus(api, resumed, 'paused');
    await sleep(2100);
    const since = {
      [resumed]: await setStatus(api, resumed, 'active'),
      [changed]: bodyOf(await api.patch(changed, { trigger: schedule('all') })),
    };
    await sleep(1100);
    for (const name of [all, resumed]) bodyOf(await api.patch(name, { description: 'the same schedule' }));
    const up = Date.now();
    await held.site.start('worker');
    const ready = Date.now();

    const late = async (name: string) =>
      (await ticksPast(api, name, ready)).filter((tick) => tick > down && tick <= up);
    expect(await late(all)).toEqual(secondsBetween(down, up));
    expect(await late(skip)).toEqual([]);
    for (const name of [resumed, changed])
      expect(await late(name)).toEqual(secondsBetween(Date.parse(since[name].updated_at), up));
    const firstAfterDowntime = async (name: string) =>
      (await ticksPast(api, name, ready)).find((tick) => tick > down) ?? 0;
    expect(await firstAfterDowntime(latest)).toBe((await firstAfterDowntime(skip)) - 1000);
  });

  it('show their next runs, and are refused with the cause', async () => {
    const api = await held.site.start('gateway');
    for (const cron of ['0 1 * * 1', '0 0 1 * * 1']) {
      const { next_runs } = await api.read(await listener(api, { Schedule: { cron } }));
      expect(next_runs.map((time: string) => new Date(time).toUTCString())).toEqual(
        Array(3).fill(expect.stringMatching(/^Mon.* 01:00:00/)),
      );
    }
    for (const [Schedule, cause] of [
      [{ cron: '0 0 30 2 *' }, 'never fires'],
      [{ cron: '0 0 * *' }, '4 fields'],
      [{ cron: '@daily', timezone: 'Mars/Olympus' }, 'not a time zone'],
      [{ cron: '@daily', timezone: 'BST' }, 'Europe/London'],
      [{ cron: '@daily', timezone: 'PDT' }, 'America/Los_Angeles'],
      [{ cron: '0 12 * * ? *' }, "AWS's dialect"],
      [{ cron: '0 12 ? * MON-FRI *' }, '0 12 * * MON-FRI'],
    ] as const) {
      const answer = await api.deploy({ name: uniqueName(), wasm: await echoes(), trigger: { Schedule } });
      expectError(answer, 400, 'VALIDATION_ERROR', cause);
    }
  });
});
