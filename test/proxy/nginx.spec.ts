import { readFileSync } from 'node:fs';
import path from 'node:path';
import { describeInBrowser, sees } from '../dashboard/browser';
import { ASYNC, createEntity } from '../e2e/triggers/support';
import { Site } from '../support/annal';
import { Api, bodyOf, uniqueName } from '../support/api';
import { echoes, printsEnvironment } from '../support/guests';
import { describeUnless } from '../support/needs';
import { missingNginx, startNginx } from '../support/nginx';

const [, DOCUMENTED] = /```nginx\n([^`]*)```/.exec(
  readFileSync(path.join(__dirname, '../../docs/proxy.md'), 'utf8'),
)!;

/** Annal with these settings, under `/annal/` of an nginx that is set up as the docs say, and compresses. */
function behindNginx(env: Record<string, string>) {
  const held = {} as { api: Api; direct: Api };
  let [site, nginx] = [] as [Site?, Awaited<ReturnType<typeof startNginx>>?];
  beforeAll(async () => {
    site = await Site.create(env);
    held.direct = await site.start();
    const location = DOCUMENTED.replace('http://127.0.0.1:8080', held.direct.url);
    nginx = await startNginx(`gzip on; gzip_types application/json; location / { return 404; } ${location}`);
    held.api = new Api(`${nginx.url}/annal`, held.direct.token);
  });
  afterAll(() => Promise.all([nginx?.stop(), site?.destroy()]));
  return held;
}

async function cgiVariables(api: Api, headers = {}) {
  const name = await api.create(await printsEnvironment('\n'), { config: { io: 'cgi' } });
  const { text } = await api.get(`/functions/v1/invoke/${name}/orders?page=2`, headers);
  const variables = text.split('\0').map((pair) => pair.split(/=(.*)/s));
  return { route: `/functions/v1/invoke/${name}`, variables, named: Object.fromEntries(variables) };
}

describeUnless(missingNginx, 'under a sub-path of a trusted nginx', () => {
  const on = behindNginx({ ANNAL_TRUSTED_PROXIES: '127.0.0.1' });
  const follow = async (link: string | null | undefined) =>
    bodyOf(await new Api('', on.api.token).get(new URL(link!, on.api.url).href));

  it('every Location and Link can be followed', async () => {
    const name = uniqueName();
    const deployed = await on.api.deploy({ name, wasm: await echoes() });
    expect(await follow(deployed.headers.get('location'))).toMatchObject({ name });
    const deferred = await on.api.invoke(name, '', ASYNC);
    expect(await follow(deferred.headers.get('location'))).toMatchObject({ id: deferred.body.delivery_id });

    const created = await on.api.post('/api/entities', { entity_type: 'order', name: 'one', data: {} });
    const { id } = await follow(created.headers.get('location'));
    bodyOf(await on.api.json('PUT', `/api/entities/${id}`, { name: 'two', data: {} }, { 'if-match': '"1"' }));
    const page = await on.api.get(`/api/entities/${id}/versions?limit=1`);
    expect(await follow(/<(.*)>/.exec(page.headers.get('link')!)?.[1])).toMatchObject([{ version: 1 }]);
  });

  it("a CGI guest sees the client's URL and address", async () => {
    const { route, named, variables } = await cgiVariables(on.api, { 'x-forwarded-for': '203.0.113.7' });
    expect(named).toMatchObject({
      X_FULL_URL: `${on.api.url}${route}/orders?page=2`,
      SCRIPT_NAME: `/annal${route}`,
      PATH_INFO: '/orders',
      REMOTE_ADDR: '203.0.113.7',
    });
    const hosts = variables.filter(([name]) => name === 'HTTP_HOST').map(([, value]) => value);
    expect(hosts).toEqual([new URL(on.api.url).host]);
  });

  it('a tag that compression has changed still names its version', async () => {
    const name = await on.api.create(await echoes());
    const weakened = (await on.api.get(`/functions/v1/${name}`)).headers.get('etag')!;
    expect(weakened).toBe('W/"1"');
    for (const [index, tag] of [weakened, '"2-gzip"', 'W/"3-br"', '"4--gzip"'].entries())
      expect(bodyOf(await on.api.patch(name, { description: tag }, { 'if-match': tag })).version).toBe(
        index + 2,
      );
    bodyOf(await on.api.patch(name, { description: 'stale' }, { 'if-match': '"1-gzip"' }), 409);
  });

  it('the live feed is not held back', async () => {
    const headers = { authorization: `Bearer ${on.api.token}`, accept: 'text/event-stream' };
    const feed = await fetch(`${on.api.url}/events/v1`, { headers });
    const { id } = await createEntity(on.api, 'order');
    let seen = '';
    for await (const text of feed.body!.pipeThrough(new TextDecoderStream()))
      if ((seen += text).includes(id)) break;
    expect(seen).toContain(id);
  });

  describeInBrowser('in a browser', (bench) => {
    it.each(['docs', 'docs/'])('/%s loads, and calls the API under the sub-path', async (route) => {
      const page = await bench.tab();
      await page.goto(`${on.api.url}/${route}`);
      await sees(page, '/functions/v1/deploy');
      expect(bodyOf(await on.api.get('/openapi.json')).servers).toEqual([{ url: '/annal' }]);
    });

    it('the dashboard works', async () => {
      const name = await on.api.create(await echoes());
      await sees(await bench.open('/', on.api), name);
    });
  });
});

describeUnless(missingNginx, 'with a public URL, and no trusted proxy', () => {
  const on = behindNginx({ ANNAL_PUBLIC_URL: 'https://example.com/annal/' });

  it('links and guests follow it, and forwarded addresses are not believed', async () => {
    const name = uniqueName();
    const deployed = await on.direct.deploy({ name, wasm: await echoes() });
    expect(deployed.headers.get('location')).toBe(`https://example.com/annal/functions/v1/${name}`);
    expect(deployed.body.url).toBe(`https://example.com/annal/functions/v1/invoke/${name}`);
    const { route, named } = await cgiVariables(on.api, { 'x-forwarded-for': '203.0.113.7' });
    expect(named).toMatchObject({
      X_FULL_URL: `https://example.com/annal${route}/orders?page=2`,
      HTTP_HOST: 'example.com',
      HTTPS: 'on',
      SERVER_PORT: '443',
      REMOTE_ADDR: '127.0.0.1',
    });
  });
});
