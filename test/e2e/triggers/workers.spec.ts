import fc from 'fast-check';
import { sleep } from '#base/async';
import type { Delivery } from '#features/deliveries/domain';
import { DELIVERY_STREAM_PREFIX, lastEvent, newEvent, START } from '#storage/event-log';
import { describeOnPair, type Site, useSite } from '../../support/annal';
import { type Api, bodyOf } from '../../support/api';
import { eventually } from '../../support/eventually';
import { echoes, logsInput, sleeps } from '../../support/guests';
import {
  appendEvents,
  deliveriesOf,
  delivery,
  enqueue,
  inputsOf,
  invocationsOf,
  listener,
  onTable,
  reaches,
  setStatus,
} from './support';

const insertRows = async (api: Api, table: string, count: number): Promise<string[]> =>
  bodyOf(await api.post('/functions/v1/changes', Array(count).fill({ table, operation: 'INSERT' })), 202)
    .delivery_ids;

const anyIn = async (api: Api, state: string) =>
  bodyOf(await api.get(`/deliveries/v1?state=${state}&limit=1`)).deliveries.length > 0;

async function allSucceed(api: Api, name: string, count: number) {
  await eventually(async () => {
    await sleep(200);
    expect((await anyIn(api, 'pending')) || (await anyIn(api, 'running'))).toBe(false);
    expect(await api.all(`/deliveries/v1?function=${name}&state=succeeded`, 'deliveries')).toHaveLength(
      count,
    );
  }, 180_000);
  return deliveriesOf(api, name);
}

/** Each delivery's states, oldest first. */
async function statesById(site: Site) {
  const range = { after: START, prefixes: [DELIVERY_STREAM_PREFIX] };
  const { events } = await site.withStores(({ log }) => log.readAll(range, 100_000));
  const states = new Map<string, Delivery[]>();
  for (const { data } of events) {
    const state = (data as { delivery: Delivery }).delivery;
    states.set(state.id, [...(states.get(state.id) ?? []), state]);
  }
  return states;
}

describeOnPair('workers', () => {
  const held = useSite();

  it('run nothing twice, and under SIGKILL lose none of 2,000 and repeat only what was running', async () => {
    const { site } = held;
    const [api, ...workers] = await Promise.all(
      (['gateway', 'worker', 'worker', 'worker'] as const).map((mode) => site.start(mode)),
    );
    const config = { timeout: 300, max_concurrency: 4 };
    const deploy = async (table: string) => api.create(await sleeps(20), { trigger: onTable(table), config });
    const [calm, stormy] = [await deploy('calm'), await deploy('stormy')];

    const calmIds = await insertRows(api, 'calm', 300);
    expect((await allSucceed(api, calm, 300)).filter(({ attempts }) => attempts !== 1)).toEqual([]);
    expect((await invocationsOf(api, calm)).map((run) => run.delivery_id).sort()).toEqual(calmIds.sort());

    const kills: number[] = [];
    const restarts = [];
    for (const [turn, pause] of fc.sample(fc.integer({ min: 0, max: 300 }), 4).entries()) {
      await restarts[turn - 3];
      await insertRows(api, 'stormy', 500);
      await sleep(pause);
      await workers[turn % 3].process.kill();
      kills.push(Date.now());
      restarts.push(site.start('worker').then((worker) => (workers[turn % 3] = worker)));
    }
    await Promise.all(restarts);
    const all = await allSucceed(api, stormy, 2000);

    const states = await statesById(site);
    const repeated = all.filter(({ attempts }) => attempts > 1);
    expect(repeated.length).toBeGreaterThan(0);
    for (const { id, last_error } of repeated) {
      expect(last_error).toContain('lease');
      const history = states.get(id) ?? [];
      const lapses = history.filter(({ state, lost_leases }) => state === 'pending' && lost_leases);
      // It goes ahead of the backlog. How soon it then runs is for the benchmarks to say.
      expect(lapses[0].due_at).toBe(lapses[0].created_at);
      for (const lapse of lapses) {
        const { updated_at: heldAt, due_at: leaseEnd } = history[history.indexOf(lapse) - 1];
        expect(leaseEnd - heldAt).toBe(10_000);
        expect(lapse.updated_at).toBeGreaterThanOrEqual(leaseEnd);
        expect(kills.some((kill) => heldAt <= kill && kill <= leaseEnd)).toBe(true);
      }
    }
    const runs = await invocationsOf(api, stormy);
    const once = new Set(all.filter(({ attempts }) => attempts === 1).map(({ id }) => id));
    expect(runs.filter((run) => once.has(run.delivery_id))).toHaveLength(once.size);
    expect(new Set(runs.map((run) => run.delivery_id)).size).toBe(2000);
  }, 300_000);

  it('renew a lease, finish what is running before they stop, and stop a guest whose lease is lost', async () => {
    const { site } = held;
    const first = await site.start();
    const long = await enqueue(first, await first.create(await sleeps(12_000), { config: { timeout: 300 } }));
    const endless = await first.create(await sleeps(290_000), { config: { timeout: 300 } });
    const taken = await enqueue(first, endless);
    for (const id of [long, taken]) await reaches(first, id, { state: 'running' });
    const stopped = first.process.stop();
    const api = await site.start();

    await site.withStores(({ log }) =>
      eventually(async () => {
        const last = await lastEvent<{ delivery: object }>(log, DELIVERY_STREAM_PREFIX + taken);
        const died = newEvent('DeliveryDied', { delivery: { ...last?.data.delivery, state: 'dead' } });
        await log.append(DELIVERY_STREAM_PREFIX + taken, last?.version ?? 0, [died]);
      }),
    );
    expect(await stopped).toBe(0);
    expect(await delivery(api, long)).toMatchObject({ state: 'succeeded', attempts: 1 });
    expect(await delivery(api, taken)).toMatchObject({ state: 'dead' });
  });

  it("hold a paused function's deliveries, and cancel those from before a deletion that was rolled back", async () => {
    const api = await held.site.start('gateway');
    const [paused, restored] = [await listener(api, onTable('a')), await api.create(await echoes())];
    await insertRows(api, 'a', 450);
    await setStatus(api, paused, 'paused');
    const doomed = await enqueue(api, restored);
    bodyOf(await api.delete(`/functions/v1/${restored}`), 204);
    bodyOf(await api.rollback(restored, 1));

    await held.site.start('worker');
    await reaches(api, doomed, { state: 'cancelled', attempts: 0 });
    await reaches(api, await enqueue(api, restored), { state: 'succeeded' });
    expect(await deliveriesOf(api, paused)).toMatchObject(Array(450).fill({ state: 'pending', attempts: 0 }));
    await setStatus(api, paused, 'active');
    await allSucceed(api, paused, 450);
  });

  it('count no attempt while calls over HTTP keep the function busy', async () => {
    const api = await held.site.start();
    const name = await api.create(await sleeps(4000), { config: { max_concurrency: 1 } });
    const busy = api.invoke(name);
    await eventually(async () => expect((await api.get('/metrics')).text).toMatch(/^annal_calls_parked 1$/m));
    bodyOf(
      await api.register(name, { wasm: await echoes(), config: { timeout: 1, retry: { max_attempts: 1 } } }),
    );
    await reaches(api, await enqueue(api, name), { state: 'succeeded', attempts: 1, last_error: null });
    expect((await busy).text).toBe('ok');
  });

  it('run nothing again after a rebuild', async () => {
    const { site } = held;
    let api = await site.start();
    const name = await api.create(await logsInput(), { trigger: { Event: { type: 'user.placed' } } });
    await appendEvents(api, 'orders', 'placed', 1, 2);
    await enqueue(api, name, '3');
    await inputsOf(api, name, 3);
    const before = await deliveriesOf(api, name);

    expect(await site.run(['rebuild'])).toMatchObject({ code: 0 });
    expect(await deliveriesOf(api, name)).toEqual(before);
    await api.process.stop();
    api = await site.start();
    await appendEvents(api, 'orders', 'placed', 4);
    await inputsOf(api, name, 4);
    expect((await deliveriesOf(api, name)).slice(0, 3)).toEqual(before);
    expect(await invocationsOf(api, name)).toHaveLength(4);
  });
});
