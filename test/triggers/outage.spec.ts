import { sleep } from '#base/async';
import { deliveriesOf, enqueue, invocationsOf, reaches } from '../e2e/triggers/support';
import { useSite } from '../support/annal';
import { expectError } from '../support/api';
import { startStandIn } from '../support/eventstore';
import { eventually } from '../support/eventually';
import { sleeps } from '../support/guests';

describe('deliveries while the EventStoreDB stand-in is down for longer than a lease', () => {
  const held = useSite();

  it('are refused, and those under way lose no attempt', async () => {
    const eventStore = await startStandIn();
    const api = await held.site.use(eventStore, undefined).start();
    const config = { timeout: 60, max_concurrency: 1, retry: { max_attempts: 1 } };
    const name = await api.create(await sleeps(2000), { config });
    const ids = [await enqueue(api, name), await enqueue(api, name)];
    await reaches(api, ids[0], { state: 'running' });

    await eventStore.standIn.stop();
    const refused = api.invoke(name, '', { prefer: 'respond-async' });
    await sleep(11_000);
    expectError(await refused, 503, 'STORE_UNAVAILABLE');
    await eventStore.standIn.start();

    await eventually(
      async () =>
        expect(await deliveriesOf(api, name)).toMatchObject(
          Array(2).fill({ state: 'succeeded', attempts: 1 }),
        ),
      40_000,
    );
    expect(await invocationsOf(api, name)).toHaveLength(2);
  }, 90_000);
});
