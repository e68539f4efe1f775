import { bodyOf } from '../support/api';
import { prints } from '../support/guests';
import { button, confirm, describeInBrowser, field, link, region, sees } from './browser';

describeInBrowser("the dashboard's environments", (bench) => {
  it('are created, switched between, compared and promoted from', async () => {
    const page = await bench.open('/environments?dialog=create');
    await field(page, 'Id').fill('staging');
    await confirm(page, 'Create');
    const staging = bench.api.in('staging');
    await bench.api.create(await prints('old'), { name: 'checkout', config: { timeout: 3 } });
    await staging.create(await prints('new'), { name: 'checkout', config: { environment: { DEBUG: '1' } } });
    await staging.create(await prints('hook'), {
      name: 'hook',
      trigger: { Webhook: { secret: 's', scheme: 'stripe' } },
      config: { environment: { KEY: 'k' } },
    });

    await Promise.all([
      page.waitForURL(/\?environment=staging#/),
      field(page, 'Current environment').selectOption('staging'),
    ]);
    const checkout = region(page, 'checkout');
    for (const text of ['Binary', 'Time-out', 'Only in staging']) await sees(checkout, text);
    await sees(region(page, 'hook'), 'not in default');
    await page.setViewportSize({ width: 375, height: 800 });
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(375);

    await button(page, 'Promote checkout').click();
    await confirm(page, 'Promote');
    await button(page, 'Promote hook').click();
    await field(page, 'New value of KEY').fill('live key');
    await field(page, 'Webhook secret').fill('live secret');
    await confirm(page, 'Promote');
    expect((await bench.api.invoke('checkout')).text).toBe('new');
    expect(await bench.api.read('hook?reveal=true')).toMatchObject({
      trigger: { Webhook: { secret: 'live secret', scheme: 'stripe' } },
      config: { environment: { KEY: 'live key' } },
    });
    await link(checkout, 'v2 in default').click();
    await sees(page, 'Promoted from staging v1');
  });

  it('open at the one that a limited token may use', async () => {
    const { id } = await bench.api.createEnvironment();
    bodyOf(await bench.api.in(id).deploy({ name: 'only-here', wasm: await prints('') }), 201);
    const page = await bench.open('/', bench.api.as('admin', { environments: [id] }));
    await link(page, 'only-here').waitFor();
    expect(await field(page, 'Current environment').locator('option').allTextContents()).toEqual([id]);
  });
});
