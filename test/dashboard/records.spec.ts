import { readFile } from 'node:fs/promises';
import { Cursors, MONGODB_SOURCE, SourceState } from '#features/deliveries';
import { entity as newEntity, guestOf } from '../e2e/internal/support';
import { deliveriesOf, enqueue, reaches, times } from '../e2e/triggers/support';
import { Api, bodyOf } from '../support/api';
import { eventually } from '../support/eventually';
import { command, fails, prints } from '../support/guests';
import { Kv } from '../support/kv';
import { button, confirm, describeInBrowser, field, link, region, sees } from './browser';

jest.setTimeout(120_000);

const markup = (where: string) => `<img src=x onerror=alert(1)><b>${where}</b>\u202e\u2067\u200f`;
const shown = (where: string) => `<img src=x onerror=alert(1)><b>${where}</b>\\u202e\\u2067\\u200f`;

describeInBrowser('deliveries, entities and the audit in the dashboard', (bench) => {
  it('makes an API key, shows it once, and revokes it', async () => {
    const page = await bench.open('/api-keys');
    await button(page, 'New key').click();
    await field(page, 'Name').fill('<b>ci</b>');
    await field(page, 'Role').selectOption('viewer');
    await field(page, 'Expires').selectOption('In 30 days');
    await button(page, 'Make key').click();
    const holder = new Api(bench.api.url, await page.getByRole('dialog').locator('pre').innerText());
    expect(bodyOf(await holder.get('/whoami/v1'))).toMatchObject({
      subject: 'key:<b>ci</b>',
      role: 'viewer',
    });
    await confirm(page, 'Done');
    await sees(await bench.open('/api-keys', holder), 'cannot manage API keys');

    await button(page, 'Revoke <b>ci</b>').click();
    expect(await page.content()).not.toContain(holder.token);
    bench.tolerate(/401/);
    await confirm(page, 'Revoke key');
    await sees(page, 'No API keys yet');
    expect((await holder.get('/whoami/v1')).status).toBe(401);
    await link(page, 'Audit').click();
    await sees(page, 'API key revoked');
  });

  it('redrives one dead letter and cancels another', async () => {
    const { api } = bench;
    const name = await api.create(await fails('the warehouse is down'), {
      config: { retry: { max_attempts: 1 } },
    });
    const states = async () =>
      (await api.all(`/deliveries/v1?function=${name}`, 'deliveries')).map(({ state }) => state).sort();
    for (const body of ['a', 'b']) await api.invoke(name, body, { prefer: 'respond-async' });
    await eventually(async () => expect(await states()).toEqual(['dead', 'dead']));
    await api.register(name, { wasm: await prints('ok') });

    const page = await bench.open('/');
    await sees(region(page, 'Dead letters'), '2 dead');
    await link(region(page, 'Dead letters'), name).click();
    await button(page, 'Redrive').click();
    await eventually(async () => expect(await page.locator('tbody tr').count()).toBe(1));
    await button(page, 'Cancel').click();
    await confirm(page, 'Cancel delivery');
    await sees(page, 'No delivery matches');
    await eventually(async () => expect(await states()).toEqual(['cancelled', 'succeeded']));
  });

  it("grants a function an entity type, and leads from its entity's version to the invocation", async () => {
    const { api } = bench;
    const { name, ask } = await guestOf(api, {
      grants: { entities: { old: 'write' }, streams: { 'a,b': 'read' } },
    });
    const page = await bench.open(`/functions/${name}/settings`);
    await button(page, 'Configure').click();
    await field(page, 'Entity types to write').fill('parcel, note-*');
    await field(page, 'Key-value store').fill('shared');
    await confirm(page, 'Save');
    await sees(region(page, 'Configuration'), 'parcel (write)');
    const { kv, grants } = (await api.read(name)).config;
    expect([kv, grants]).toEqual([
      'shared',
      { entities: { parcel: 'write', 'note-*': 'write' }, streams: { 'a,b': 'read' } },
    ]);

    const { body, invocation } = await ask('POST', '/api/entities', newEntity('parcel'));
    await eventually(() => api.read(`${name}/invocations/${invocation}`));
    await page.goto(page.url().replace(/#.*/, `#/entities/${body.id}`));
    await link(region(page, 'Versions'), `function:${name} v2`).click();
    await sees(page.getByRole('dialog'), invocation!);
  });

  it("holds events in a pause, shows payloads, and cancels all of a deleted function's deliveries", async () => {
    const { api } = bench;
    const name = await api.create(await fails('no'), { config: { retry: { max_attempts: 1 } } });
    const binary = Buffer.from([0xff, 0, 0x0a]);
    const dead = await enqueue(api, name, binary);
    await reaches(api, dead, { state: 'dead' });
    const page = await bench.open(`/functions/${name}?dialog=status`);
    const dialog = page.getByRole('dialog');
    await sees(dialog, 'Events and database changes are dropped');
    await dialog.getByLabel('Hold them until it is resumed').check();
    await sees(dialog, 'are held, and run when it is resumed');
    await confirm(page, 'Pause');
    const [held] = await times(2, () => enqueue(api, name, '{"id":12345678901234567891}'));

    await page.goto(`${api.url}/#/deliveries?id=${dead}`);
    await sees(dialog, 'It is not text');
    const [download] = await Promise.all([
      page.waitForEvent('download'),
      link(dialog, 'Download (3 B)').click(),
    ]);
    expect(await readFile(await download.path())).toEqual(binary);
    await page.goto(`${api.url}/#/deliveries?id=${held}&function=${name}`);
    await sees(dialog.locator('pre'), '12345678901234567891');
    await page.keyboard.press('Escape');
    await button(page, 'Cancel all pending').click();
    await confirm(page, 'Cancel them');
    await sees(page, 'Cancelled 2 deliveries.');

    await api.send('DELETE', `/functions/v1/${name}`);
    await page.goto(`${api.url}/#/deliveries`);
    await page.reload();
    await field(page, 'Function').selectOption(name);
    await button(page, 'Cancel all dead').click();
    await confirm(page, 'Cancel them');
    expect((await deliveriesOf(api, name)).map(({ state }) => state)).toEqual(Array(3).fill('cancelled'));
  });

  it('counts bad signatures, and no longer calls a function failing once a redrive has made it good', async () => {
    const { api } = bench;
    const failsHalfTheTime = `(drop (call $random (i32.const 32) (i32.const 1)))
      (if (i32.and (i32.load8_u (i32.const 32)) (i32.const 1)) (then unreachable))`;
    const name = await api.create(await command(failsHalfTheTime), {
      trigger: { Webhook: { secret: 'right' } },
      config: { retry: { max_attempts: 1 } },
    });
    const dies = async (id: string) =>
      (await reaches(api, id, { state: expect.stringMatching(/dead|succeeded/) })).state === 'dead';
    let id = await enqueue(api, name);
    while (!(await dies(id))) id = await enqueue(api, name);
    const page = await bench.open(`/functions/${name}`);
    await sees(page.locator('.page-heading'), 'failing');

    while (await dies(id)) bodyOf(await api.post(`/deliveries/v1/${id}/redrive`, {}), 202);
    await times(5, () => api.anonymous.post(`/functions/v1/webhook/${name}`, {}));
    await sees(page.locator('.page-heading'), 'active');
    await sees(page, /\d made good/);
    await sees(page, 'Refused 5 webhooks for a bad signature in the last 1h');
  });

  it('shows a suspended source, and lets only an admin resume it', async () => {
    // Stored as a worker stores it. The end-to-end suite has a real change stream get there.
    const suspension = { cause: 'The oplog has dropped the resume position', at: Date.now() };
    await bench.site.withStores(({ records }) =>
      new SourceState(MONGODB_SOURCE, 'default', new Cursors(records)).save({ epoch: 1, suspension }),
    );
    const developers = await bench.open('/deliveries', bench.api.as('developer'));
    await sees(developers, suspension.cause);
    expect(await button(developers, 'Resume from now').count()).toBe(0);
    await sees(developers, 'To resume it, you need the right sources.resume.');

    const page = await bench.open('/');
    await button(page, 'Resume from now').click();
    await page.getByText(suspension.cause).waitFor({ state: 'detached' });
    expect((await bench.api.get('/sources/v1')).body.sources).toMatchObject([{ state: 'stopped' }]);
  });

  it('diffs an entity and rolls it back', async () => {
    const { api } = bench;
    const { id } = bodyOf(
      await api.post('/api/entities', { entity_type: 'config', name: 'payments', data: { port: 80 } }),
      201,
    );
    await api.send('PUT', `/api/entities/${id}`, {
      body: '{"name": "payments", "data": {"port": 443.000000000000000010}}',
      headers: { 'if-match': '1' },
    });
    const page = await bench.open('/entities');
    await link(page, 'payments').click();
    await sees(region(page, 'Changes'), 'data.port');
    await sees(region(page, 'Changes').locator('ins'), '443.000000000000000010');
    await sees(region(page, 'Data at v2'), '"port": 443.000000000000000010');
    await button(page, 'Roll back to v1').click();
    await confirm(page, 'Roll back');
    await sees(region(page, 'Data at v3'), '"port": 80');
  });

  it('shows what was deployed at the time of a change', async () => {
    const name = await bench.api.create(await prints('ok'), { change_reason: 'the earlier change' });
    const page = await bench.open('/audit');
    await sees(page, 'the earlier change');
    await bench.api.patch(name, { status: 'paused', change_reason: 'the later change' });
    await sees(page, 'the later change');
    await page.getByRole('row', { name: 'the earlier change' }).locator('time').click();
    await sees(
      region(page, 'Deployed then')
        .getByRole('listitem')
        .filter({ hasText: `${name} v1` }),
      'active',
    );
    await sees(region(page, 'Changes until then'), 'the earlier change');
    expect(await page.getByText('the later change').count()).toBe(0);
  });

  it("shows markup and direction controls in users' text as text", async () => {
    const api = bench.api.as('admin', { sub: markup('actor') });
    const name = await api.create(await fails(markup('log')), {
      description: markup('description'),
      change_reason: markup('reason'),
    });
    const invocation = (await api.invoke(name)).headers.get('x-invocation-id');
    await eventually(() => api.read(`${name}/invocations/${invocation}`));
    const entity = { entity_type: 'note', name: markup('name'), data: { text: markup('data') } };
    const { id } = bodyOf(await api.post('/api/entities', entity), 201);
    await api.json(
      'PUT',
      `/api/entities/${id}`,
      { name: entity.name, data: { [markup('key')]: 1 } },
      { 'if-match': '1' },
    );

    const page = await bench.open('/');
    for (const [route, places] of Object.entries({
      '/': ['reason', 'name'],
      [`/functions/${name}`]: ['description', 'reason'],
      [`/functions/${name}/invocations?id=${invocation}`]: ['log'],
      '/entities': ['name'],
      [`/entities/${id}`]: ['name', 'key', 'data'],
      '/audit': ['reason', 'name', 'actor'],
    })) {
      await page.goto(`${api.url}/#${route}`);
      for (const place of places)
        await sees(route.includes('id=') ? page.locator('dialog pre') : page, shown(place));
      expect(await page.content()).not.toMatch(/\p{Bidi_Control}/u);
      expect(await page.locator('main img, main b').count()).toBe(0);
    }
  });

  it("shows a store's keys as text, and deletes only the value that it showed", async () => {
    const kv = new Kv(bench.api);
    await Promise.all([kv.set('..', 'first'), kv.set(markup('key'), markup('value')), kv.set('a\0', '')]);
    await sees(await bench.open('/kv', bench.api.as('viewer')), 'This token cannot read keys');
    const page = await bench.open('/kv');
    await link(page, kv.store).click();
    await sees(page, 'a\\u0000');
    await link(page, shown('key')).click();
    await sees(page.locator('dialog pre'), shown('value'));
    expect(await page.locator('main img, main b').count()).toBe(0);
    await confirm(page, 'Keep it');

    await link(page, '..').click();
    await sees(page.locator('dialog pre'), 'first');
    await kv.set('..', 'second');
    bench.tolerate(/409/);
    await button(page, 'Delete key').click();
    await sees(page.locator('dialog pre'), 'second');
    await confirm(page, 'Delete key');
    expect(await kv.keys()).toEqual([markup('key'), 'a\0']);

    await button(page, 'Empty store').click();
    await confirm(page, 'Delete every key');
    await sees(page, 'This store holds no keys');
  });

  it('shows more after a page of entities that ends early', async () => {
    const data = 'x'.repeat(436_000);
    for (const letter of 'abcdefg')
      bodyOf(
        await bench.api.post('/api/entities', { entity_type: 'large', name: `large-${letter}`, data }),
        201,
      );
    const page = await bench.open('/entities');
    await sees(page, 'large-a');
    expect(await link(page, 'large-g').count()).toBe(0);
    await button(page, 'Show more').click();
    await sees(page, 'large-g');
  });
});
