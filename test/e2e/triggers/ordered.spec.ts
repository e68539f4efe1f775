import path from 'node:path';
import { DELIVERY_STREAM_PREFIX, START } from '#storage/event-log';
import { describeOnPair, Site, useSite } from '../../support/annal';
import { type Api, bodyOf } from '../../support/api';
import { eventually } from '../../support/eventually';
import { echoes, sleeps } from '../../support/guests';
import { delivery, enqueue, onTable, reaches, setStatus } from './support';

const OPEN = ['pending', 'running'];

/** Each start and end of an attempt, in the log's order. */
async function attemptsIn(site: Site) {
  const range = { after: START, prefixes: [DELIVERY_STREAM_PREFIX] };
  const { events } = await site.withStores(({ log }) => log.readAll(range, 100_000));
  return events
    .filter(({ type }) => !/Requested|Renewed|Redriven|Cancelled/.test(type))
    .map(({ type, data }) => ({ type, ...(data as { delivery: { id: string; state: string } }).delivery }));
}

/** The deliveries in the order in which they ended. Fails if one began while another was open. */
async function runOrder(site: Site) {
  const ended: string[] = [];
  let open: string | undefined;
  for (const { id, state } of await attemptsIn(site)) {
    expect(id).toBe(open ?? id);
    open = OPEN.includes(state) ? id : undefined;
    if (!open) ended.push(id);
  }
  return ended;
}

/** The order of ids in the reply is that of the request. */
async function postRows(api: Api, count: number): Promise<string[]> {
  const changes = Array.from({ length: count }, (_, step) => ({
    table: 'rows',
    operation: 'INSERT',
    new: { step },
  }));
  return bodyOf(await api.post('/functions/v1/changes', changes), 202).delivery_ids;
}

describeOnPair('an ordered function', () => {
  const held = useSite();

  it('runs 500 changes in order on three workers, also when workers are killed', async () => {
    const { site } = held;
    const [api, ...workers] = await Promise.all(
      (['gateway', 'worker', 'worker', 'worker'] as const).map((mode) => site.start(mode)),
    );
    const config = { ordered: true, timeout: 60, retry: { max_attempts: 1 } };
    const name = await api.create(await sleeps(2), { trigger: onTable('rows'), config });
    const ids = await postRows(api, 400);
    // All are killed while one of them is certain to hold a lease.
    await reaches(api, ids[100], { state: 'succeeded' }, 120_000);
    bodyOf(await api.register(name, { wasm: await sleeps(60_000) }));
    ids.push(...(await postRows(api, 100)));
    await eventually(async () => {
      const [running] = await api.all('/deliveries/v1?state=running', 'deliveries');
      expect(Date.now() - Date.parse(running.updated_at)).toBeGreaterThan(1000);
    }, 60_000);
    await Promise.all(workers.map((worker) => worker.process.kill()));
    bodyOf(await api.rollback(name, 1));
    await Promise.all(workers.map(() => site.start('worker')));

    await reaches(api, ids[499], { state: 'succeeded' }, 180_000);
    expect(await runOrder(site)).toEqual(ids);
    const ends = (await attemptsIn(site)).map(({ type }) => type);
    expect(ends.filter((type) => type === 'DeliverySucceeded')).toHaveLength(500);
    expect(ends).toContain('DeliveryFailed');
  }, 400_000);

  it('waits for one that fails until it dies or is cancelled, and lets go when it is no longer ordered', async () => {
    const api = await held.site.start();
    const config = { ordered: true, io: 'cgi', retry: { max_attempts: 2, backoff: 0 } };
    const name = await api.create(await echoes(), { config });
    const [fails, waits, works] = ['Status: 500\n\n', 'Status: 429\nRetry-After: 60\n\n', 'Status: 200\n\n'];
    const ids: string[] = [];
    for (const body of [fails, waits, works, waits, works]) ids.push(await enqueue(api, name, body));

    const waiting = await reaches(api, ids[1], { state: 'pending', attempts: 1 });
    expect(Date.parse(waiting.next_attempt_at) - Date.parse(waiting.updated_at)).toBe(60_000);
    expect(await delivery(api, ids[0])).toMatchObject({ state: 'dead', attempts: 2 });
    expect(api.process.stderr).toContain(`"delivery_id":"${ids[0]}"`);
    expect(await delivery(api, ids[2])).toMatchObject({ state: 'pending', attempts: 0 });

    bodyOf(await api.delete(`/deliveries/v1/${ids[1]}`), 204);
    await reaches(api, ids[3], { state: 'pending', attempts: 1 });
    expect(await delivery(api, ids[2])).toMatchObject({ state: 'succeeded' });
    expect(await delivery(api, ids[4])).toMatchObject({ attempts: 0 });
    bodyOf(await api.patch(name, { config: { ordered: false } }));
    await reaches(api, ids[4], { state: 'succeeded' });
  });

  it('keeps the order of a held backlog through an export and import', async () => {
    const api = await held.site.start('gateway');
    const config = { ordered: true, while_paused: 'hold' };
    const name = await api.create(await echoes(), { trigger: onTable('rows'), config });
    await setStatus(api, name, 'paused');
    const ids = await postRows(api, 40);
    const archive = path.join(held.site.folder, 'archive.tar.gz');
    expect((await held.site.run(['export', archive])).code).toBe(0);

    const copy = await Site.create();
    try {
      expect((await copy.run(['import', archive])).code).toBe(0);
      const restored = await copy.start();
      await setStatus(restored, name, 'active');
      await reaches(restored, ids[39], { state: 'succeeded' });
      expect(await runOrder(copy)).toEqual(ids);
    } finally {
      await copy.destroy();
    }
  });
});
