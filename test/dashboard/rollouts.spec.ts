import { times } from '../e2e/triggers/support';
import { fails, prints } from '../support/guests';
import { button, confirm, describeInBrowser, field, link, region, sees, wasmFile } from './browser';

describeInBrowser("the dashboard's rollouts", (bench) => {
  // A read may come just after the rollout's end.
  beforeEach(() => bench.tolerate(/404.*\/rollout$/));

  it('are begun, steered and finished, and the history tells of it', async () => {
    const name = await bench.api.create(await prints('old'));
    const page = await bench.open(`/functions/${name}?dialog=upload`);
    await field(page, 'Binary').setInputFiles(wasmFile(await prints('new')));
    await page.getByLabel('Give it a share').check();
    await confirm(page, 'Upload');
    await sees(region(page, 'New'), '10% of calls');
    await sees(page, /The watch ends in \d+ min/);
    await button(page, 'Change share').click();
    await field(page, 'Share in percent').fill('40');
    await confirm(page, 'Change');
    await sees(region(page, 'Baseline'), '60% of calls');
    await page.setViewportSize({ width: 375, height: 800 });
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(375);
    await button(page, 'Finish').click();
    await confirm(page, 'Finish');
    await link(page, 'History').click();
    for (const step of ['Rollout started at 10%', 'Rollout set to 40%', 'Rollout finished'])
      await sees(page, step);
  });

  it('say why one was rolled back', async () => {
    const name = await bench.api.create(await prints('old'));
    await bench.api.register(name, { wasm: await fails('no'), rollout: { percent: 50 } });
    await times(60, () => bench.api.invoke(name));
    const page = await bench.open(`/functions/${name}/history`);
    await sees(page, 'A rollout was rolled back to v1');
    await sees(page, /v2 failed \d+ of \d+ calls/);
  });

  it('say that nobody is judging when no worker runs, and can be rolled back', async () => {
    await bench.api.process.stop();
    bench.tolerate(/net::ERR_/);
    const api = await bench.site.start('gateway');
    const name = await api.create(await prints('old'));
    await api.register(name, { wasm: await prints('new'), rollout: { percent: 50 } });
    const page = await bench.open(`/functions/${name}`, api.as('developer'));
    await sees(page, 'Nobody is judging this rollout');
    await button(region(page, 'Rollout'), 'Roll back').click();
    await confirm(page, 'Roll back');
    expect(await api.read(name)).toMatchObject({ version: 3, rollout: null });
  });
});
