import { sleep } from '#base/async';
import type { Server } from '../support/annal';
import { type Answer, bodyOf } from '../support/api';
import { eventually } from '../support/eventually';
import { command, echoes, prints, write } from '../support/guests';
import { describeOnOwnStores, expectUnavailable } from './own-stores';

/** Calls and edits a function without pause, and keeps what it was told. */
function load(api: Server, name: string) {
  const [calls, edits]: Answer[][] = [[], []];
  let running = true;
  const repeat = async (step: () => Promise<unknown>) => {
    while (running) await Promise.all([step(), sleep(10)]);
  };
  let sent = 0;
  const loops = [1, 2].flatMap(() => [
    repeat(async () => calls.push(await api.invoke(name, 'hello'))),
    repeat(async () => edits.push(await api.patch(name, { description: `edit ${sent++}` }))),
  ]);
  return {
    calls,
    edits,
    /** Waits for more calls, and for an edit that is answered with `status`. */
    async goesOn(status: number) {
      const [called, edited] = [calls.length, edits.length];
      await eventually(() => {
        expect(calls.length).toBeGreaterThan(called + 20);
        expect(edits.slice(edited + 2).map((edit) => edit.status)).toContain(status);
      }, 40_000);
    },
    stop: () => ((running = false), Promise.all(loops)),
  };
}

describeOnOwnStores('outages', (on) => {
  const outages = {
    'a killed event log': {
      down: 'event_log',
      begin: () => on.standIn.stop(),
      end: () => on.standIn.start(),
    },
    'a silent event log': {
      down: 'event_log',
      begin: () => (on.standIn.silent = true),
      end: () => (on.standIn.silent = false),
    },
    'a killed MongoDB': { down: 'read_model', begin: () => on.mongo.kill(), end: () => on.mongo.restart() },
  };
  const productOf = (down: string) => (down === 'event_log' ? 'EventStoreDB' : 'MongoDB');

  it('gives one event and a success when the answer to an append is lost', async () => {
    const api = await on.site.start();
    const name = await api.create(await echoes());
    const faults = ['commit then timeout', 'commit then drop', 'commit then silence'] as const;
    for (const [index, fault] of faults.entries()) {
      on.standIn.inject(fault);
      const edited = await api.patch(name, { description: fault }, { 'if-match': String(index + 1) });
      expect([bodyOf(edited).version, on.standIn.pendingFaults]).toEqual([index + 2, []]);
      expect(await api.read(name)).toMatchObject({ version: index + 2, description: fault });
    }
    expect((await api.read(`${name}/history`)).entries).toHaveLength(4);
  });

  it.each(Object.entries(outages))(
    'rides out %s under load',
    async (_name, { down, begin, end }) => {
      const [api, other] = await Promise.all([on.site.start(), on.site.start('gateway')]);
      const name = await api.create(await echoes());
      const traffic = load(api, name);
      try {
        await traffic.goesOn(200);
        await begin();
        const [readiness, ...refused] = await Promise.all([
          api.get('/readyz'),
          api.get('/functions/v1'),
          api.get(`/functions/v1/${name}`),
          api.deploy({ name: 'during', wasm: await prints('new') }),
        ]);
        for (const answer of [readiness, ...refused]) expectUnavailable(answer, productOf(down));
        expect(readiness.body.stores).toEqual({ event_log: 'up', read_model: 'up', [down]: 'down' });
        bodyOf(await api.get('/healthz'));
        // An edit needs only the log.
        await traffic.goesOn(down === 'event_log' ? 503 : 200);
        await end();
        for (const server of [api, other]) await eventually(async () => bodyOf(await server.get('/readyz')));
        await traffic.goesOn(200);
      } finally {
        await traffic.stop();
      }

      expect(new Set(traffic.calls.map(({ text }) => text))).toEqual(new Set(['hello']));
      const { version, id } = await other.read(name);
      const stored = await on.site.withStores(({ log }) =>
        log.read<{ function: { description: string } }>(`ironflow:fn:${id}`, {
          direction: 'forwards',
          limit: 1e5,
        }),
      );
      const descriptions = stored.map(({ data }) => data.function.description);
      expect([stored.length, new Set(descriptions).size]).toEqual([version, version]);
      for (const edit of traffic.edits) {
        if (edit.status !== 200 && down === 'event_log') expectUnavailable(edit, 'EventStoreDB');
        else expect(descriptions[bodyOf(edit).version - 1]).toBe(edit.body.description);
      }
      await eventually(async () =>
        expect((await other.read(name)).invocation_count).toBe(traffic.calls.length),
      );
      expect(await other.all(`/functions/v1/${name}/invocations`, 'invocations')).toHaveLength(
        traffic.calls.length,
      );
      bodyOf(await api.register(name, { wasm: await prints('after') }));
      await eventually(async () => expect((await other.invoke(name)).text).toBe('after'));
    },
    120_000,
  );

  it('needs MongoDB, and not the log, to load a binary, and the reverse to write an entity', async () => {
    const api = await on.site.start();
    const other = await on.site.start('gateway');
    const name = await api.create(await prints('loaded'));
    bodyOf(await other.get('/readyz'));
    const createEntity = () => other.post('/api/entities', { entity_type: 'note', name: 'a', data: {} });
    await on.mongo.kill();
    expectUnavailable(await other.invoke(name), 'MongoDB');
    bodyOf(await createEntity(), 201);
    await Promise.all([on.mongo.restart(), on.standIn.stop()]);
    await eventually(async () => expect((await other.invoke(name)).text).toBe('loaded'));
    expectUnavailable(await createEntity(), 'EventStoreDB');
  });

  it.each(Object.entries(outages))('stops on SIGTERM during %s', async (_name, { down, begin }) => {
    const api = await on.site.start();
    const name = await api.create(await echoes());
    await api.invoke(name);
    await begin();
    expect((await api.invoke(name, 'still')).text).toBe('still');
    expect(await api.process.stop()).toBe(0);
    expect(api.process.stderr.includes('records were lost at shutdown')).toBe(down === 'read_model');
  });

  it('drops records, and says so, when MongoDB has been down for more than its buffer holds', async () => {
    const api = await on.site.start('serve', { ANNAL_MEMORY_BUDGET: '256MiB' });
    const noisy = await command(write(2, 1000).repeat(60), `${'x'.repeat(999)}\n`);
    const name = await api.create(noisy);
    await api.invoke(name);
    await on.mongo.kill();
    let calls = 1;
    while (!api.process.stderr.includes('records are being dropped')) {
      for (const answer of await Promise.all([1, 2, 3, 4, 5].map(() => api.invoke(name)))) bodyOf(answer);
      expect((calls += 5)).toBeLessThan(1500);
    }
    await on.mongo.restart();
    await eventually(
      async () => expect((await api.read(name)).invocation_count).toBeGreaterThan(calls - 50),
      60_000,
    );
  }, 120_000);

  it.each([
    ['ANNAL_EVENTSTORE_URL', outages['a killed event log']],
    ['ANNAL_MONGO_URL', outages['a killed MongoDB']],
  ])('waits at start for the store of %s, and names it when the wait is over', async (setting, outage) => {
    await outage.begin();
    const patient = on.site.spawn(['serve'], { ANNAL_STORE_WAIT: '2m' });
    const { code, stderr } = await on.site.run(['serve'], { ANNAL_STORE_WAIT: '1s' });
    expect([code, stderr]).toEqual([
      1,
      expect.stringContaining(`${setting}: ${productOf(outage.down)} is not answering`),
    ]);
    await eventually(() => expect(patient.stderr).toContain('Waiting for a store'));
    await outage.end();
    expect((await fetch(`${await patient.address()}/healthz`)).status).toBe(200);
  });
});
