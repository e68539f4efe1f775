import { useSite } from '../support/annal';
import type { Api } from '../support/api';
import { eventually } from '../support/eventually';
import { fakedClock, missingFaketime } from '../support/faked-clock';
import { describeUnless } from '../support/needs';
import { CURSORS, deliveriesOf, listener, loggedBy } from '../e2e/triggers/support';

const HOUR = 3600;
const WARNING = 'A clock was ahead';
const EVERY_SECOND = { Schedule: { cron: '* * * * * *', missed: 'skip' } };

async function ticksOf(api: Api, name: string) {
  const done = (await deliveriesOf(api, name)).filter(({ state }) => state === 'succeeded');
  const inputs = await Promise.all(done.map(({ id }) => loggedBy(api, id)));
  return inputs.map((input) => Date.parse(JSON.parse(input).scheduled_time));
}

/** Waits for a tick in the minute that starts `seconds` from now. */
function nextTick(api: Api, name: string, seconds = 0) {
  const from = Date.now() + seconds * 1000;
  return eventually(async () => {
    const ticks = await ticksOf(api, name);
    expect(ticks.filter((tick) => tick > from && tick < from + 60_000)).not.toEqual([]);
  }, 30_000);
}

describeUnless(missingFaketime, 'a schedule, when the clock', () => {
  const held = useSite({}, 'embedded');

  it('was two hours ahead and is corrected, goes on from the present with a warning', async () => {
    const clock = fakedClock(held.site.folder);
    const [api, worker] = [await held.site.start('gateway'), await held.site.start('worker', clock.env)];
    const name = await listener(api, EVERY_SECOND);
    await nextTick(api, name);
    clock.setAhead(2 * HOUR);
    await nextTick(api, name, 2 * HOUR);
    clock.setAhead(0);
    await nextTick(api, name);
    expect(worker.process.stderr.split(WARNING)).toHaveLength(2);

    await worker.process.stop();
    const key = `schedule:${(await api.read(name)).id}`;
    const saved = await held.site.withStores(({ records }) => records.get(CURSORS, key));
    expect((saved?.value as { through: number }).through).toBeLessThan(Date.now());
    const ticks = await ticksOf(api, name);
    expect(new Set(ticks).size).toBe(ticks.length);
  });

  it('was ahead until a restart, goes on from the present with a warning', async () => {
    const clock = fakedClock(held.site.folder);
    const api = await held.site.start('gateway');
    const name = await listener(api, EVERY_SECOND);
    clock.setAhead(2 * HOUR);
    const ahead = await held.site.start('worker', clock.env);
    await nextTick(api, name, 2 * HOUR);
    await ahead.process.stop();
    const corrected = await held.site.start('worker');
    await nextTick(api, name);
    expect(corrected.process.stderr).toContain(WARNING);
  });

  it('steps back three seconds, repeats no tick', async () => {
    const clock = fakedClock(held.site.folder);
    const [api, worker] = [await held.site.start('gateway'), await held.site.start('worker', clock.env)];
    const name = await listener(api, EVERY_SECOND);
    await nextTick(api, name, 1);
    clock.setAhead(-3);
    await nextTick(api, name);
    const ticks = (await ticksOf(api, name)).sort();
    expect(ticks).toEqual(ticks.map((_, index) => ticks[0] + index * 1000));
    expect(worker.process.stderr).not.toContain(WARNING);
  });
});
