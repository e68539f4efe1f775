import path from 'node:path';
import { tableWrite } from '#storage/row-store';
import { describeOnPair, Site, useSite } from '../../support/annal';
import { type Api, bodyOf } from '../../support/api';
import { eventually } from '../../support/eventually';
import { echoes } from '../../support/guests';
import {
  appendEvents,
  createEntity,
  CURSORS,
  deliveriesOf,
  inputsOf,
  invocationsOf,
  listener,
  onTable,
  setStatus,
} from './support';

const onEvent = (type: string) => ({ Event: { type } });
const order = (api: Api, value: string) => appendEvents(api, 'orders', 'placed', value);
const dataOf = async (api: Api, name: string, count: number) =>
  (await inputsOf(api, name, count)).map(({ data }) => data).sort();

describeOnPair('Event triggers', () => {
  const held = useSite();

  it("get the event as the feed shows it, and never take a user's event for the system's", async () => {
    const api = await held.site.start();
    const system = await listener(api, onEvent('FunctionUpdated'));
    const user = await listener(api, onEvent('user.FunctionUpdated'));
    const creations = await listener(api, onEvent('FunctionCreated'));
    await appendEvents(api, 'pranks', 'FunctionUpdated', 1);
    const name = await api.create(await echoes(), { config: { environment: { KEY: 'zz-marker-91' } } });
    bodyOf(await api.patch(name, { description: 'second' }));

    for (const [listening, type] of [
      [system, 'FunctionUpdated'],
      [user, 'user.FunctionUpdated'],
    ])
      expect(await inputsOf(api, listening, 1)).toEqual(
        bodyOf(await api.get(`/events/v1?types=${type}`)).events,
      );
    expect(await inputsOf(api, creations, 1)).toMatchObject([{ subject: name }]);
  });

  it('match events against the functions as they then were, however late a worker comes', async () => {
    const api = await held.site.start('gateway');
    await order(api, 'before the deploy');
    await createEntity(api, 'host', 'before the deploy');
    const name = await listener(api, onEvent('user.placed'));
    const hosts = await listener(api, onTable('host'));
    await order(api, 'a');
    await createEntity(api, 'host', 'a');
    const worker = await held.site.start('worker');
    expect(await dataOf(api, name, 1)).toEqual(['a']);
    expect(await inputsOf(api, hosts, 1)).toMatchObject([{ new: { data: 'a' } }]);
    expect(await worker.process.stop()).toBe(0);

    await order(api, 'b');
    await setStatus(api, name, 'paused');
    await order(api, 'while paused');
    await setStatus(api, name, 'active');
    await order(api, 'c');
    for (let edit = 0; edit < 22; edit++) bodyOf(await api.patch(name, { description: `edit ${edit}` }));
    bodyOf(await api.patch(name, { trigger: 'Http' }));
    await order(api, 'after the trigger went');
    await Promise.all([held.site.start('worker'), held.site.start('worker')]);
    expect(await dataOf(api, name, 3)).toEqual(['a', 'b', 'c']);
  });

  it("find a function's first version behind a whole page of later ones", async () => {
    const api = await held.site.start('gateway');
    const name = await listener(api, onEvent('user.placed'));
    const worker = await held.site.start('worker');
    await order(api, 'a');
    await inputsOf(api, name, 1);
    await worker.process.stop();
    await order(api, 'b');
    for (let edit = 0; edit < 20; edit++) bodyOf(await api.patch(name, { description: `edit ${edit}` }));
    await held.site.start('worker');
    expect(await dataOf(api, name, 2)).toEqual(['a', 'b']);
  });

  it('go on after an export and import from where they were', async () => {
    const api = await held.site.start('gateway');
    const name = await listener(api, onEvent('user.placed'));
    const worker = await held.site.start('worker');
    await order(api, 'a');
    await inputsOf(api, name, 1);
    await worker.process.stop();
    await order(api, 'b');
    const archive = path.join(held.site.folder, 'archive');
    expect(await held.site.run(['export', archive])).toMatchObject({ code: 0 });

    const copy = await Site.create({}, 'embedded');
    try {
      expect(await copy.run(['import', archive])).toMatchObject({ code: 0 });
      const moved = await copy.start();
      expect(await dataOf(moved, name, 2)).toEqual(['a', 'b']);
      expect(await invocationsOf(moved, name)).toHaveLength(2);
    } finally {
      await copy.destroy();
    }
  });

  it.each([
    ['past the end of the log', (position: string) => ({ position: '7'.repeat(position.length) })],
    [
      'from another log',
      (position: string) => ({ position, witness: { stream: 'ironflow:user:a', version: 1, id: 'x' } }),
    ],
    ['lost', () => undefined],
  ])('report a cursor that is %s, and fire no old event', async (_, damaged) => {
    const { site } = held;
    const api = await site.start('gateway');
    const name = await listener(api, onEvent('user.placed'));
    const first = await site.start('worker');
    await order(api, 'a');
    await inputsOf(api, name, 1);
    await first.process.stop();
    await order(api, 'old');
    await site.withStores(async ({ records }) => {
      const value = damaged((await records.get(CURSORS, 'log'))?.revision ?? '');
      await records.remove(CURSORS, { key: 'log' });
      if (value)
        await records.write([tableWrite(CURSORS, [{ key: 'log', revision: value.position, value }])]);
    });

    const second = await site.start('worker');
    await eventually(() => expect(second.process.stderr).toContain('cursor is not in the event log'));
    await order(api, 'b');
    expect(await dataOf(api, name, 2)).toEqual(['a', 'b']);
    await second.process.stop();
    await order(api, 'c');
    await site.start('worker');
    expect(await dataOf(api, name, 3)).toEqual(['a', 'b', 'c']);
    expect((await deliveriesOf(api, name))[0].trigger).toBe('event');
  });
});
