import { plugin } from '../sandbox/guests';
import { eventually } from '../support/eventually';
import { command, environmentIn, fails, INPUT, prints, printsEnvironment } from '../support/guests';
import { button, confirm, describeInBrowser, field, link, region, sees, wasmFile } from './browser';

jest.setTimeout(120_000);

describeInBrowser('functions in the dashboard', (bench) => {
  it('deploys, breaks, finds, diffs and rolls back', async () => {
    const { api } = bench;
    const page = await bench.open('/');
    await sees(page, 'No functions yet');
    await button(page, 'Deploy').click();
    await field(page, 'Name').fill('checkout');
    await field(page, 'Binary').setInputFiles(wasmFile(await prints('all is well')));
    await confirm(page, 'Deploy');

    await link(page, 'Call').click();
    await button(page, 'Call').click();
    await sees(region(page, 'Reply'), 'all is well');

    await button(page, 'Upload').click();
    await field(page, 'Binary').setInputFiles(wasmFile(await fails('no such price')));
    await field(page, 'Reason').fill('Faster prices');
    await confirm(page, 'Upload');
    expect((await api.invoke('checkout')).status).toBe(500);

    await api.create(await prints('ok'), { name: 'bystander' });
    await link(page, 'Functions').click();
    await sees(page.locator('tbody'), 'failing');
    expect(await page.locator('tbody a').allTextContents()).toEqual(['checkout', 'bystander']);
    await sees(page.locator('tbody tr').first().locator('td.figure').first(), /^2$/);
    await link(page, 'checkout').click();
    await sees(page.getByRole('alert'), 'Failing since v2: 100% of its calls failed, against 0% on v1');
    await sees(page.getByRole('alert'), /ops-1.*Faster prices/);
    await page.getByRole('link', { name: /^What changed in v(1–)?2$/ }).waitFor();

    await link(page, 'See what changed').click();
    const { from, to } = await api.read('checkout/diff?from=1&to=2');
    const [good, bad] = [from, to].map(({ snapshot }) => snapshot.wasm_hash.slice(0, 16));
    await sees(region(page, 'Changes').locator('del'), good);
    await sees(region(page, 'Changes').locator('ins'), bad);

    await button(page, 'Roll back to v1').click();
    await sees(page.getByRole('dialog').locator('ins'), good);
    await confirm(page, 'Roll back');
    await sees(region(page, 'Versions'), 'Rolled back to v1');
    expect(await page.getByRole('alert').count()).toBe(0);
    expect((await api.invoke('checkout')).text).toBe('all is well');
  });

  it('names the secrets that a rollback changes, and overwrites no change that it has not shown', async () => {
    const { api } = bench;
    bench.tolerate(/status of 409.*rollback/);
    const name = await api.create(await printsEnvironment(), {
      config: { environment: { KEY: 'leaked-value', SAME: 'same' } },
    });
    await api.patch(name, {
      config: { environment: { KEY: 'rotated-value', LATER: 'later' } },
      status: 'paused',
    });
    const page = await bench.open(`/functions/${name}?rollback=1`);
    const dialog = page.getByRole('dialog');
    await sees(dialog, 'Goes back to its value from v1');
    expect((await dialog.locator('dt').allInnerTexts()).map((text) => text.trim())).toEqual([
      'KEY',
      'LATER',
      'Status',
    ]);
    expect(await page.content()).not.toMatch(/leaked-value|rotated-value/);
    await dialog.getByLabel('Keep today’s secrets').check();
    await dialog.getByLabel('Keep it paused').check();

    await api.patch(name, { description: 'made meanwhile' });
    await button(dialog, 'Roll back').click();
    await dialog.getByRole('alert').waitFor();
    expect((await api.read(name)).version).toBe(3);
    await button(dialog, 'Start from v3').click();
    await sees(dialog.locator('del'), 'made meanwhile');
    await confirm(page, 'Roll back');

    await sees(page.locator('.page-heading'), 'v4');
    await button(page, 'Resume').click();
    await confirm(page, 'Resume');
    const environment = environmentIn((await api.invoke(name)).text);
    expect([environment.KEY, environment.LATER]).toEqual(['rotated-value', undefined]);
  });

  it('pages and searches a long list', async () => {
    const wasm = await prints('ok');
    for (let number = 10; number < 37; number++) await bench.api.create(wasm, { name: `many-${number}` });
    const page = await bench.open('/?search=many');
    const names = () => page.locator('tbody a').allTextContents();
    await sees(page, '1–25 of 27');
    await button(page, 'Next').click();
    await eventually(async () => expect(await names()).toEqual(['many-35', 'many-36']));
    await field(page, 'Search functions').fill('MANY-12');
    await eventually(async () => expect(await names()).toEqual(['many-12']));
  });

  it('shows a trigger kind that it has no form for, and takes a trigger as JSON', async () => {
    const { api } = bench;
    const name = await api.create(await prints('ok'));
    const page = await bench.open(`/functions/${name}/settings`);
    // Every kind on the server has a form, so the reply is rewritten to hold one that has none.
    await page.route(`**/functions/v1/${name}/history*`, async (route) => {
      const body = await (await route.fetch()).text();
      await route.fulfill({ body: body.replaceAll('"Http"', '{"Queue":{"topic":"orders"}}') });
    });
    await page.reload();
    await page.getByText('Queue {"topic":"orders"}').waitFor();
    await button(page, 'Configure').click();
    expect(await field(page, 'Kind and settings').inputValue()).toBe('{"Queue":{"topic":"orders"}}');
    await page.unrouteAll({ behavior: 'wait' });

    await field(page, 'Kind and settings').fill('{"Event":');
    await button(page, 'Save').click();
    await page.getByText('The kind and settings must be JSON').waitFor();
    await field(page, 'Kind and settings').fill('{"Event": {"type": "user.paid"}}');
    await confirm(page, 'Save');
    expect((await api.read(name)).trigger).toEqual({ Event: { type: 'user.paid' } });
  });

  it('opens a function to anyone and to a page of another origin, and closes it again', async () => {
    const { api } = bench;
    const name = await api.create(await prints('ok'));
    const page = await bench.open(`/functions/${name}/settings`);
    await button(page, 'Configure').click();
    await page.getByText('Public access, CORS and rate limit').click();
    await field(page, 'Let anyone call it, with no token').check();
    await field(page, 'CORS origins').fill('https://a.example, https://b.example');
    await field(page, 'Rate limit').fill('2.5');
    await confirm(page, 'Save');
    const { config, url } = await api.read(name);
    const cors = { origins: ['https://a.example', 'https://b.example'] };
    expect(config).toMatchObject({ public: true, cors, rate_limit: 2.5 });
    await sees(region(page, 'Configuration'), 'anyone, with no token');
    await sees(region(page, 'Use'), url);

    await button(page, 'Configure').click();
    await field(page, 'Let anyone call it, with no token').uncheck();
    await field(page, 'CORS origins').fill('');
    await field(page, 'Rate limit').fill('');
    await confirm(page, 'Save');
    expect((await api.read(`${name}/diff?from=1&to=3`)).changes).toEqual([]);
  });

  it('configures only what was edited, deletes and restores', async () => {
    const { api } = bench;
    const name = await api.create(await prints('ok'), {
      description: 'two\nlines',
      trigger: { Webhook: { secret: 'signing-secret', scheme: 'stripe', verify_token: 'for-meta' } },
      config: { io: 'json', max_memory: 20_000_001, environment: { KEPT: 'kept', GONE: 'gone' } },
    });
    const page = await bench.open(`/functions/${name}/settings`);
    await button(page, 'Configure').click();
    await field(page, 'Time-out (s)').fill('30');
    await field(page, 'Remove GONE').check();
    await field(page, 'Run deliveries one at a time, in order').check();
    await field(page, 'Events while paused').selectOption('hold');
    await button(page, 'Add a variable').click();
    await field(page, 'Variable name').fill('PEM');
    await field(page, 'Variable value').fill('first\nsecond');
    await confirm(page, 'Save');
    expect((await api.read(`${name}/diff?from=1&to=2&reveal=true`)).changes).toEqual([
      { path: '/config/timeout', op: 'replace', old: 10, new: 30 },
      { path: '/config/environment/GONE', op: 'remove', old: 'gone' },
      { path: '/config/environment/PEM', op: 'add', new: 'first\nsecond' },
      { path: '/config/ordered', op: 'replace', old: false, new: true },
      { path: '/config/while_paused', op: 'replace', old: 'drop', new: 'hold' },
    ]);

    await sees(region(page, 'Configuration'), '30 s');
    await sees(region(page, 'Configuration'), 'one at a time, in order');
    bench.tolerate(new RegExp(`status of 404.*/${name}$`));
    await button(page, 'Delete').click();
    await confirm(page, 'Delete');
    await sees(page, 'This function is deleted');
    await button(page, 'Restore v2').click();
    await confirm(page, 'Restore');
    expect(await api.read(name)).toMatchObject({ version: 4, config: { timeout: 30 } });
  });

  it("shows the replay's verdict before a rollback or an upload, and replays one invocation", async () => {
    const { api } = bench;
    bench.tolerate(/status of 409.*verify=/);
    const working = await prints('{"total":1}');
    const broken = await command(
      `(drop (call $read)) (if (i32.load8_u (i32.const ${INPUT})) (then unreachable))`,
    );
    const name = await api.create(working, { config: { record: true } });
    await api.invoke(name, 'first');
    await api.register(name, { wasm: broken });
    await api.invoke(name, 'second');
    await eventually(async () => expect((await api.read(name)).invocation_count).toBe(2));

    const page = await bench.open(`/functions/${name}/invocations`);
    const dialog = page.getByRole('dialog');
    await button(page, 'Success').click();
    await eventually(async () => expect(await page.locator('tbody tr').count()).toBe(1));
    await page.locator('tbody a').click();
    await button(dialog, 'Replay').click();
    await sees(dialog, 'v2 fails where this call succeeded');
    await field(dialog, 'Version to replay against').selectOption('1');
    await button(dialog, 'Replay').click();
    await sees(dialog, 'v1 does the same with this call');
    await page.keyboard.press('Escape');

    await button(page, 'Roll back to v1').click();
    await sees(dialog, '1 would be fixed, 1 would answer the same.');
    await confirm(page, 'Roll back');

    await sees(page.locator('.page-heading'), 'v3');
    await button(page, 'Upload').click();
    await field(page, 'Binary').setInputFiles(wasmFile(broken));
    await button(dialog, 'Upload').click();
    await sees(dialog, '1 would break, 1 would still fail.');
    await field(page, 'Binary').setInputFiles(wasmFile(await prints('{"total":2}')));
    await confirm(page, 'Upload');
    await link(page, 'History').click();
    await sees(page, 'verified against 2 recordings');
  });

  it('refuses an upload whose requests differ, and shows their diff with its digits', async () => {
    const { api } = bench;
    bench.tolerate(/status of 409.*verify=/);
    const posts = async (id: string) =>
      Buffer.from(
        await plugin(`(drop (call $http_request (call $input_offset) (call $block '{"id":${id}}')))`),
      );
    // No host is allowed, so the request is recorded but never sent.
    const name = await api.create(await posts('9007199254740993'), { config: { record: true } });
    await api.invoke(name, JSON.stringify({ url: 'http://127.0.0.1/charges', method: 'POST' }));
    await eventually(async () => expect((await api.read(name)).invocation_count).toBe(1));

    const page = await bench.open(`/functions/${name}`);
    const dialog = page.getByRole('dialog');
    await button(page, 'Upload').click();
    await field(page, 'Binary').setInputFiles(wasmFile(await posts('9007199254740992')));
    await dialog.getByLabel('Refuse it also').check();
    await button(dialog, 'Upload').click();
    await dialog.getByText('See an example').click();
    await sees(dialog, 'Sent a different body: POST http://127.0.0.1/charges');
    expect(await dialog.locator('del, ins').allTextContents()).toEqual([
      '9007199254740993',
      '9007199254740992',
    ]);
  });
});
