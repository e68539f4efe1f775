import path from 'node:path';
import { MongoClient } from 'mongodb';
import { appendEvents, enqueue, inputsOf, listener } from '../e2e/triggers/support';
import { sleep } from '#base/async';
import type { Server } from '../support/annal';
import { bodyOf } from '../support/api';
import { eventually } from '../support/eventually';
import { echoes, prints } from '../support/guests';
import { describeOnOwnStores, expectRefusal, expectUnavailable } from './own-stores';

const STRANGERS = /belong to different installations.*ANNAL_DATA_DIR/;

const namesOn = async (api: Server) =>
  bodyOf(await api.get('/functions/v1')).functions.map(({ name }) => name);

describeOnOwnStores('stores that do not belong together', (on) => {
  const ownEvents = () => on.standIn.log.all.filter(({ stream }) => stream.includes('ironflow:')).length;

  async function expectAllRefused(api: Server, name: string, cause: string) {
    await eventually(async () => expectUnavailable(await api.get('/readyz'), cause));
    const before = ownEvents();
    const answers = await Promise.all([
      api.deploy({ name: 'new', wasm: await echoes() }),
      api.patch(name, { description: 'lost' }),
      api.get('/functions/v1'),
      api.get(`/functions/v1/${name}/history`),
    ]);
    for (const answer of answers) expectUnavailable(answer, cause);
    expect(ownEvents()).toBe(before);
    expect((await api.invoke(name, 'still')).text).toBe('still');
  }

  it('refuses a wiped log, and then one that another installation has filled, while running and at start', async () => {
    const api = await on.site.start();
    const name = await api.create(await echoes());
    on.standIn.wipe();
    await expectAllRefused(api, name, 'wiped or replaced');
    await expectRefusal(on.site, {}, STRANGERS);

    const stranger = await on.site.start('gateway', { ANNAL_MONGO_URL: undefined });
    for (const strange of [name, 'b', 'c']) await stranger.create(await prints('strange'), { name: strange });
    await expectAllRefused(api, name, 'wiped or replaced');
    await expectRefusal(on.site, {}, STRANGERS);
  });

  it('does not acknowledge a write that was under way when the log was wiped', async () => {
    const api = await on.site.start();
    const name = await api.create(await echoes());
    on.standIn.inject('commit then silence');
    const deploy = api.deploy({ name: `${name}-2`, wasm: await echoes() });
    await eventually(() => expect(on.standIn.pendingFaults).toEqual([]));
    on.standIn.wipe();
    expectUnavailable(await deploy, 'wiped or replaced');
  });

  it('refuses a log restored from an older copy until it is restarted, though the log has grown again', async () => {
    const api = await on.site.start();
    await api.create(await echoes(), { name: 'kept' });
    const backup = on.standIn.log.all.length;
    await api.create(await echoes(), { name: 'lost' });
    expect(await namesOn(api)).toEqual(['kept', 'lost']);
    on.standIn.restore(backup);
    for (let n = 0; n < 50; n++) on.standIn.log.note('orders-1', 'OrderPlaced');
    await expectAllRefused(api, 'kept', 'restore from an older copy');

    await api.process.stop();
    expect(await namesOn(await on.site.start())).toEqual(['kept']);
  });

  // The first lost event's position is that of the next one written; a later one's lies inside some event.
  it.each([
    [1, 'stopped'],
    [3, 'stopped'],
    [1, 'running'],
    [3, 'running'],
  ])(
    'builds the read model afresh on a copy that lacks only %i deliveries and has grown since (Annal: %s)',
    async (lost, state) => {
      let api = await on.site.start('gateway');
      const name = await api.create(await echoes());
      const backup = on.standIn.log.all.length;
      for (let n = 0; n < lost; n++) await enqueue(api, name);
      expect(bodyOf(await api.get('/deliveries/v1')).deliveries).toHaveLength(lost);
      if (state === 'stopped') await api.process.stop();
      on.standIn.restore(backup);
      for (let n = 0; n < 50; n++) on.standIn.log.note('orders-1', 'OrderPlaced');
      if (state === 'stopped') api = await on.site.start('gateway');

      await eventually(async () => expect(bodyOf(await api.get('/deliveries/v1')).deliveries).toEqual([]));
      expect(api.process.stderr).toContain('built afresh');
      const later = await (await on.site.start('gateway')).create(await prints('later'));
      await eventually(async () => expect((await api.invoke(later)).text).toBe('later'));
      expect((await api.get('/readyz')).status).toBe(200);
    },
  );

  it('fires triggers for what was written to such a copy before a worker started', async () => {
    const first = await on.site.start();
    const name = await listener(first, { Event: { type: 'user.placed' } });
    const other = await first.create(await prints('other'));
    const backup = on.standIn.log.all.length;
    // The triggers' cursor is saved every 5 s while nothing fires.
    await sleep(5100);
    on.standIn.log.note('a-stream-of-another-length', 'OrderPlaced');
    await enqueue(first, other);
    await sleep(300);
    await first.process.stop();
    on.standIn.restore(backup);
    on.standIn.log.note('orders-1', 'OrderPlaced');

    const api = await on.site.start('gateway');
    await appendEvents(api, 'orders', 'placed', 'after the restore');
    await on.site.start('worker');
    expect(await inputsOf(api, name, 1)).toMatchObject([{ data: 'after the restore' }]);
  });

  it('fills the read model again when MongoDB is wiped while running, and refuses to start on it', async () => {
    const api = await on.site.start();
    await api.create(await echoes(), { name: 'a' });
    expect(await namesOn(api)).toEqual(['a']);
    const client = new MongoClient(on.mongo.url);
    await client
      .db()
      .dropDatabase()
      .finally(() => client.close());
    await api.create(await echoes(), { name: 'b' });
    await eventually(async () => expect(await namesOn(api)).toEqual(['a', 'b']));
    await expectRefusal(on.site, {}, STRANGERS);
  });

  it.each(['ANNAL_EVENTSTORE_URL', 'ANNAL_MONGO_URL'])(
    'works without %s, but only on one data folder',
    async (setting) => {
      on.site.env[setting] = undefined;
      const [api, other] = await Promise.all([on.site.start(), on.site.start('gateway')]);
      const name = await api.create(await prints('shared'));
      await eventually(async () => expect((await other.invoke(name)).text).toBe('shared'));
      await expectRefusal(on.site, { ANNAL_DATA_DIR: path.join(on.site.folder, 'other') }, STRANGERS);
      expect(await namesOn(await on.site.start('gateway'))).toEqual([name]);
    },
  );
});
