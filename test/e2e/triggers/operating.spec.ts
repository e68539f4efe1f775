import { createHmac } from 'node:crypto';
import { sleep } from '#base/async';
import { FUNCTION_KIND } from '#features/functions/domain';
import { describeOnPair, useServer } from '../../support/annal';
import { bodyOf, expectError, uniqueName } from '../../support/api';
import { echoes, fails } from '../../support/guests';
import {
  appendEvents,
  ASYNC,
  deliveriesOf,
  delivery,
  enqueue,
  inputsOf,
  listener,
  onTable,
  reaches,
  setStatus,
  times,
} from './support';

const WEBHOOK = { Webhook: { secret: 'a secret for tests' } };
const ONCE = { retry: { max_attempts: 1 } };

describeOnPair('operating deliveries', () => {
  const on = useServer();
  const sendWebhook = (name: string, id = uniqueName()) =>
    on.api.anonymous.send('POST', `/functions/v1/webhook/${name}`, {
      body: '{}',
      headers: {
        'x-github-delivery': id,
        'x-hub-signature-256': `sha256=${createHmac('sha256', WEBHOOK.Webhook.secret).update('{}').digest('hex')}`,
      },
    });
  const hold = (name: string) => on.api.patch(name, { status: 'paused', config: { while_paused: 'hold' } });

  it('a pause that holds keeps webhooks, async calls, changes and events, but no tick', async () => {
    const { api } = on;
    const [table, event] = [uniqueName(), uniqueName('Placed')];
    const triggers = [WEBHOOK, onTable(table), { Event: { type: `user.${event}` } }];
    const names = await Promise.all(triggers.map((trigger) => listener(api, trigger)));
    const ticking = await listener(api, { Schedule: { cron: '0 0 1 1 *' } });
    for (const name of [...names, ticking]) bodyOf(await hold(name));
    bodyOf(await api.patch(ticking, { trigger: { Schedule: { cron: '* * * * * *', missed: 'all' } } }));

    const [hook] = names;
    const first = bodyOf(await sendWebhook(hook), 202).delivery_id;
    await enqueue(api, hook, '{}');
    bodyOf(await api.post('/functions/v1/changes', { table, operation: 'INSERT' }), 202);
    await appendEvents(api, uniqueName(), event, 1);
    expectError(await api.invoke(hook), 404, 'FUNCTION_NOT_FOUND', 'paused');
    await sleep(1200);
    expect(await delivery(api, first)).toMatchObject({ state: 'pending', attempts: 0 });
    expect(await deliveriesOf(api, ticking)).toEqual([]);

    for (const [index, name] of names.entries()) {
      await setStatus(api, name, 'active');
      await inputsOf(api, name, index === 0 ? 2 : 1);
    }
    await setStatus(api, hook, 'archived');
    expectError(await sendWebhook(hook), 404, 'FUNCTION_NOT_FOUND');
    expectError(await api.invoke(hook, '', ASYNC), 404, 'FUNCTION_NOT_FOUND', 'archived');
  });

  it('a new config key is stored only while it differs from its default, and always shown', async () => {
    const name = await on.api.create(await echoes());
    bodyOf(await on.api.patch(name, { config: { ordered: true } }));
    const { id, config } = bodyOf(await on.api.rollback(name, 1));
    expect(config).toMatchObject({ ordered: false, while_paused: 'drop' });
    const events = await on.site.withStores(({ log }) =>
      log.read(FUNCTION_KIND.streamPrefix + id, { direction: 'forwards', limit: 3 }),
    );
    expect(events.map(({ data }) => JSON.stringify(data).match(/ordered|while_paused/g))).toEqual([
      null,
      ['ordered'],
      null,
    ]);
  });

  it('a redelivered webhook runs again if it died, and only then', async () => {
    const name = await on.api.create(await fails('broken'), { trigger: WEBHOOK, config: ONCE });
    const { delivery_id } = bodyOf(await sendWebhook(name, 'd-1'), 202);
    await reaches(on.api, delivery_id, { state: 'dead' });
    bodyOf(await on.api.register(name, { wasm: await echoes() }));
    expect(bodyOf(await sendWebhook(name, 'd-1'), 202)).toEqual({ delivery_id });
    await reaches(on.api, delivery_id, { state: 'succeeded', attempts: 2 });
    bodyOf(await sendWebhook(name, 'd-1'), 202);
    expect(await delivery(on.api, delivery_id)).toMatchObject({ state: 'succeeded', attempts: 2 });
  });

  it.each([0, 3, 100_000])(
    'a payload of %i bytes is given back exactly, to those who manage deliveries',
    async (size) => {
      const body = Buffer.alloc(size, 0xfe);
      const route = `/deliveries/v1/${await enqueue(on.api, await on.api.create(await echoes()), body)}/payload`;
      const { bytes, headers } = await on.api.get(route);
      expect([bytes.equals(body), headers.get('content-type')]).toEqual([true, 'application/octet-stream']);
      expectError(await on.api.as('viewer').get(route), 403, 'FORBIDDEN', 'deliveries.manage');
      expectError(await on.api.get('/deliveries/v1/none/payload'), 404, 'DELIVERY_NOT_FOUND');
    },
  );

  it("all of a function's pending or dead ones can be cancelled, also after it was deleted", async () => {
    const { api } = on;
    const [name, other] = await times(2, async () => api.create(await fails('broken'), { config: ONCE }));
    const dead = await times(4, (index) => enqueue(api, index === 0 ? other : name));
    for (const id of dead) await reaches(api, id, { state: 'dead' });
    bodyOf(await hold(name));
    await times(2, () => enqueue(api, name));
    const cancel = (state: string, of = name) => api.post('/deliveries/v1/cancel', { function: of, state });

    expect(bodyOf(await cancel('pending'))).toEqual({ cancelled: 2 });
    bodyOf(await api.delete(`/functions/v1/${name}`), 204);
    expect(bodyOf(await cancel('dead'))).toEqual({ cancelled: 3 });
    expect((await deliveriesOf(api, name)).map(({ state }) => state)).toEqual(Array(5).fill('cancelled'));
    expect(await delivery(api, dead[0])).toMatchObject({ state: 'dead' });
    expectError(await cancel('running'), 400, 'VALIDATION_ERROR', 'state');
    expectError(await cancel('dead', 'nosuch'), 404, 'FUNCTION_NOT_FOUND');
  });
});
