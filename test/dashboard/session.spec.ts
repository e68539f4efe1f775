import { enqueue, reaches } from '../e2e/triggers/support';
import { Site, tokenFor } from '../support/annal';
import type { Api } from '../support/api';
import { fails, prints } from '../support/guests';
import { button, describeInBrowser, field, region, sees } from './browser';

jest.setTimeout(120_000);

describeInBrowser('a session in the dashboard', (bench) => {
  it('takes a token from the address and leaves it nowhere to go back to', async () => {
    const { url, token } = bench.api;
    const page = await bench.tab();
    await page.goto(`${url}/#token=${token}`);
    await sees(page, 'No functions yet');
    expect(await page.evaluate('navigation.entries().map((entry) => entry.url)')).toEqual([`${url}/#/`]);
    await page.reload();
    await button(page, 'Sign out').click();
    await page.reload();
    await sees(page, 'Sign in to Annal');
  });

  it('keeps a shared address through sign-in, and works from the keyboard', async () => {
    const { api } = bench;
    bench.tolerate(/status of 401.*whoami/);
    const name = await api.create(await prints('ok'));
    await api.patch(name, { config: { timeout: 7 } });
    const page = await bench.tab();
    const focused = () => page.locator(':focus').innerText();
    await page.goto(`${api.url}/#/functions/${name}/history?from=2&to=1`);
    await field(page, 'Token').fill(tokenFor({ role: 'admin', exp: 1 }));
    await page.keyboard.press('Enter');
    await sees(page.getByRole('alert'), 'expired');
    await field(page, 'Token').fill(` Bearer ${api.token} `);
    await page.keyboard.press('Enter');
    await sees(page.locator('del'), '7 s');

    await page.reload();
    await sees(page.locator('del'), '7 s');
    await page.keyboard.press('Tab');
    expect(await focused()).toBe('Skip to content');
    for (const key of ['Enter', 'Tab', 'Enter']) await page.keyboard.press(key);
    await page.getByRole('dialog', { name: `Pause ${name}` }).waitFor();
    await page.keyboard.press('Escape');
    await page.getByRole('dialog').waitFor({ state: 'detached' });
    expect(await focused()).toBe('Pause');
  });

  it('keeps the focus when a dialog or its button goes', async () => {
    const { api } = bench;
    const name = await api.create(await prints('ok'), { config: { retry: { max_attempts: 1 } } });
    await api.register(name, { wasm: await fails('broken') });
    await reaches(api, await enqueue(api, name), { state: 'dead' });
    const page = await bench.open(`/functions/${name}?dialog=status`);
    const dialog = page.getByRole('dialog');
    await dialog.waitFor();
    await page.keyboard.press('Escape');
    await page.locator('main:focus').waitFor();

    await button(page.getByRole('alert'), 'Roll back to v1').press('Enter');
    await sees(dialog, 'Binary');
    await field(dialog, 'Reason').press('Enter');
    await page.getByRole('alert').waitFor({ state: 'detached' });
    await page.locator('main:focus').waitFor();

    await page.goto(`${api.url}/#/deliveries?function=${name}`);
    await button(page, 'Cancel').press('Enter');
    await button(dialog, 'Cancel delivery').press('Enter');
    await sees(page.locator('tbody'), 'cancelled');
    expect(await page.locator(':focus').innerText()).toBe('Latest');
  });

  it('offers each role only what it may do, and names the rights that it lacks', async () => {
    const { api } = bench;
    const name = await api.create(await prints('ok'), { config: { retry: { max_attempts: 1 } } });
    await api.register(name, { wasm: await fails('broken') });
    const { delivery_id } = (await api.invoke(name, '', { prefer: 'respond-async' })).body;
    const { invocation_ids } = await reaches(api, delivery_id, { state: 'dead' });

    async function buttonsOf(caller: Api) {
      const page = await bench.open('/', caller);
      const found = new Set<string>();
      const missing = new Set<string>();
      for (const [route, sign] of Object.entries({
        '/': 'Recent changes',
        [`/functions/${name}/history`]: 'Failing since v2',
        [`/functions/${name}/settings`]: 'Calls in all',
        [`/functions/${name}/call`]: /No reply yet|To call it/,
        [`/functions/${name}/invocations?id=${invocation_ids[0]}`]: 'Logs',
        '/deliveries': 'Last error',
      })) {
        await page.goto(`${api.url}/#${route}`);
        await sees(page, sign);
        for (const text of await page
          .locator('main button:not([aria-pressed], .close), main .check')
          .allInnerTexts())
          found.add(text.trim());
        for (const right of await page.locator('.missing-right code').allInnerTexts()) missing.add(right);
      }
      return { offered: [...found].sort(), missing: [...missing].sort() };
    }
    const writing = [
      'Call',
      'Cancel',
      'Configure',
      'Deploy',
      'Pause',
      'Queue it as a delivery',
      'Redrive',
      'Upload',
    ];
    const admins = ['secrets.reveal', 'version.delete', 'version.rollback'];
    expect(await buttonsOf(api.as('viewer'))).toEqual({
      offered: [],
      missing: ['deliveries.manage', 'functions.invoke', 'functions.replay', 'functions.write', ...admins],
    });
    expect(await buttonsOf(api.as('developer'))).toEqual({ offered: writing, missing: admins });
    expect(await buttonsOf(api)).toEqual({
      offered: [...writing, 'Delete', 'Roll back to v1', 'Show the values of secrets'].sort(),
      missing: [],
    });
    const developers = await bench.open(`/functions/${name}`, api.as('developer'));
    await sees(developers.getByRole('alert'), 'To roll back to v1, you need the right version.rollback.');
    await sees(await bench.open('/', api.as('invoker')), 'This token cannot read anything');
  });

  it('follows the feed, and resumes it where it was cut when the gateway comes back', async () => {
    bench.tolerate(/net::ERR_|status of 503/);
    const site = await Site.create();
    try {
      const first = await site.start();
      const name = await first.create(await prints('ok'));
      // The list of versions is not on a timer, so only the feed can bring these changes.
      const page = await bench.open(`/functions/${name}/history`, first);
      await sees(page, /^Live$/);
      await sees(region(page, 'Versions'), 'Created');
      await first.patch(name, { description: 'one', change_reason: 'while it was watching' });
      await sees(region(page, 'Versions'), 'while it was watching');
      const { next_position } = (await first.get('/events/v1')).body;

      await first.process.kill();
      await sees(page, 'Connecting');
      const resumed = page.waitForResponse(
        (response) => response.url().includes('/events/v1') && response.ok(),
      );
      const second = await site.start('serve', { ANNAL_PORT: new URL(first.url).port });
      expect((await resumed).request().headers()['last-event-id']).toBe(next_position);
      await second.patch(name, { description: 'two', change_reason: 'after the restart' });
      await sees(region(page, 'Versions'), 'after the restart');
      await page.close();
    } finally {
      await site.destroy();
    }
  });
});
