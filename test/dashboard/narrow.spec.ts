import { enqueue, reaches } from '../e2e/triggers/support';
import { bodyOf } from '../support/api';
import { makeKey } from '../support/api-keys';
import { fails, prints } from '../support/guests';
import { Kv } from '../support/kv';
import { withSource } from '../support/source';
import { describeInBrowser, link, sees } from './browser';

jest.setTimeout(120_000);

/** Whatever reaches past the screen, scrolls sideways, or is cut off by the chart's edge. */
const OVERFLOWS = `[...document.querySelectorAll('html, main *')].filter((element) => {
  const { left, right, width } = element.getBoundingClientRect();
  const bounds = element.closest('.chart')?.getBoundingClientRect() ?? { left: 0, right: innerWidth };
  if (width === 0 || element.closest('.tabs, .clipped') || element.matches('g, rect')) return false;
  const scrolls = element.matches('html, .table, .dialog-body') && element.scrollWidth > element.clientWidth;
  return scrolls || left < bounds.left - 0.5 || right > bounds.right + 0.5;
}).map((element) => element.cloneNode().outerHTML + element.textContent.slice(0, 40))`;

describeInBrowser('the dashboard at 375 px', (bench) => {
  it('fits every view, with the longest names', async () => {
    const long = 'w'.repeat(64);
    const api = bench.api.as('admin', { sub: `${long}@example.com` });
    const source = (word: string) => ({ [`${long}.ts`]: `${word} ${long};`, [`${long}.js`]: '' });
    const name = await api.create(withSource(await prints('ok'), source('let')), {
      name: long,
      description: long.repeat(3),
      trigger: { Webhook: { secret: 'right' } },
      config: { retry: { max_attempts: 1 }, environment: { [long.toUpperCase()]: 'value' }, record: true },
    });
    await api.invoke(name);
    await api.register(name, {
      wasm: withSource(await fails(long), source('const')),
      change_reason: `${long} \u202e” ${long}`,
    });
    const dead = await enqueue(api, name, long.repeat(3));
    const { invocation_ids } = await reaches(api, dead, { state: 'dead' });
    await bench.api.anonymous.post(`/functions/v1/webhook/${name}`, {});
    const entity = { entity_type: long, name: long, data: { [long]: long } };
    const { id } = bodyOf(await api.post('/api/entities', entity), 201);
    await api.json('PUT', `/api/entities/${id}`, { name: long, data: {} }, { 'if-match': '1' });
    await new Kv(api, long).set(long.repeat(8), long.repeat(3), { query: { ttl: 3600 } });
    await makeKey(api, { name: long.slice(0, 64), functions: [name] });

    const own = `/functions/${name}`;
    const views = {
      '/': '1 bad signature',
      '/?dialog=deploy': 'Deploy a function',
      [own]: 'p50 (dotted)',
      [`${own}?window=7d`]: 'in the last 7d',
      [`${own}?dialog=status`]: 'Hold them',
      [`${own}?dialog=configure`]: 'Allowed hosts',
      [`${own}?dialog=upload`]: 'Upload a new version',
      [`${own}?rollback=1`]: 'would be fixed',
      [`${own}/history`]: '@@ -1,1 +1,1 @@',
      [`${own}/source`]: 'const',
      [`${own}/invocations`]: /^success$/,
      [`${own}/invocations?id=${invocation_ids[0]}`]: 'Logs',
      [`${own}/call`]: 'No reply yet',
      [`${own}/settings`]: 'Calls in all',
      [`/deliveries?function=${name}`]: 'Cancel all dead',
      [`/deliveries?id=${dead}`]: 'Download',
      [`/deliveries?function=${name}&cancel_all=dead`]: 'Keep them',
      '/entities': /^v2$/,
      [`/entities/${id}`]: 'Metadata',
      '/kv': long,
      [`/kv/${long}`]: '192 B',
      [`/kv/${long}?key=${long.repeat(8)}`]: 'Download',
      '/api-keys': 'Revoke',
      '/api-keys?dialog=create': 'More rights',
      '/audit?as_of=2999-01-01T00:00:00Z': /^active$/,
    };
    const page = await bench.open('/', api);
    await page.setViewportSize({ width: 375, height: 800 });
    const overflows: Record<string, string[]> = {};
    for (const [route, sign] of Object.entries(views)) {
      await page.goto(`${api.url}/#${route}`);
      await sees(page, sign);
      await page.locator('.skeleton').first().waitFor({ state: 'detached' });
      const found = await page.evaluate<string[]>(OVERFLOWS);
      if (found.length > 0) overflows[route] = found;
    }
    expect(overflows).toEqual({});
    await page.goto(`${api.url}/#${own}`);
    const lastTab = await link(page, 'Settings').boundingBox();
    expect(lastTab!.x + lastTab!.width).toBeLessThan(375);
  });
});
