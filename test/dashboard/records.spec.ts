import { Cursors, MONGODB_SOURCE, SourceState } from '#features/deliveries';
import { bodyOf } from '../support/api';
import { eventually } from '../support/eventually';
import { fails, prints } from '../support/guests';
import { button, confirm, describeInBrowser, link, region, sees } from './browser';

jest.setTimeout(120_000);

const markup = (where: string) => `<img src=x onerror=alert(1)><b>${where}</b>`;

describeInBrowser('deliveries, entities and the audit in the dashboard', (bench) => {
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

  it('shows a suspended source, and lets only an admin resume it', async () => {
    // Stored as a worker stores it. The end-to-end suite has a real change stream get there.
    const suspension = { cause: 'The oplog has dropped the resume position', at: Date.now() };
    await bench.site.withStores(({ records }) =>
      new SourceState(MONGODB_SOURCE, new Cursors(records)).save({ epoch: 1, suspension }),
    );
    const developers = await bench.open('/deliveries', bench.api.as('developer'));
    await sees(developers, suspension.cause);
    expect(await button(developers, 'Resume from now').count()).toBe(0);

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
    await api.json(
      'PUT',
      `/api/entities/${id}`,
      { name: 'payments', data: { port: 443 } },
      { 'if-match': '1' },
    );
    const page = await bench.open('/entities');
    await link(page, 'payments').click();
    await sees(region(page, 'Changes'), 'data.port');
    await sees(region(page, 'Changes').locator('ins'), '443');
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

  it('keeps markup in a description, reason, log line or entity as text', async () => {
    const { api } = bench;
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
      '/audit': ['reason', 'name'],
    })) {
      await page.goto(`${api.url}/#${route}`);
      for (const place of places)
        await sees(route.includes('id=') ? page.locator('dialog pre') : page, markup(place));
      expect(await page.locator('main img, main b').count()).toBe(0);
    }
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
