import { createHash } from 'node:crypto';
import path from 'node:path';
import { API_KEYS_STREAM } from '#features/api-keys';
import { lastEvent, newEvent } from '#storage/event-log';
import { describeOnPair, type Server, Site, useServer } from '../support/annal';
import { Api, bodyOf, expectError, uniqueName } from '../support/api';
import { makeKey } from '../support/api-keys';
import { eventually } from '../support/eventually';
import { echoes } from '../support/guests';

describeOnPair('API keys across processes', () => {
  const on = useServer();
  let other: Server;
  beforeAll(async () => void (other = await on.site.start('gateway')));

  const listed = async (api: Api, id: string) =>
    (await api.all('/keys/v1', 'keys')).find((key) => key.id === id);

  it('works everywhere at once, and is refused everywhere once revoked, with its feeds ended', async () => {
    const name = await other.create(await echoes());
    const made = await makeKey(on.api);
    const there = new Api(other.url, made.key);
    expect((await there.invoke(name, 'hi')).text).toBe('hi');
    bodyOf(await there.patch(name, { description: 'By a key' }));
    expect((await on.api.read(`${name}/history`)).entries[0].actor_id).toBe(`key:${made.name}`);
    await eventually(async () => expect((await listed(on.api, made.id)).last_used_at).toMatch(/^20/));

    const headers = { authorization: `Bearer ${made.key}`, accept: 'text/event-stream' };
    const feeds = await Promise.all([on.api, other].map(({ url }) => fetch(`${url}/events/v1`, { headers })));
    bodyOf(await on.api.delete(`/keys/v1/${made.id}`), 204);
    expectError(await made.api.invoke(name), 401, 'UNAUTHORIZED', 'revoked');
    await eventually(async () => expectError(await there.invoke(name), 401, 'UNAUTHORIZED', 'revoked'));
    for (const feed of feeds) expect(await feed.text()).toContain(': open');
    expect(await listed(other, made.id)).toBeUndefined();
    expectError(await other.delete(`/keys/v1/${made.id}`), 404, 'KEY_NOT_FOUND');

    const { changes } = bodyOf(await other.get('/audit/v1?kind=key&limit=2'));
    const entry = { kind: 'key', id: made.id, name: made.name, actor_id: 'ops-1' };
    expect(changes).toMatchObject([
      { ...entry, event: 'ApiKeyRevoked', change_type: 'delete' },
      { ...entry, event: 'ApiKeyCreated', change_type: 'created', change_reason: 'role developer' },
    ]);
  });

  it('gives a name to one of many who ask at once', async () => {
    const wanted = { name: uniqueName(), role: 'viewer' };
    const answers = await Promise.all(
      [on.api, other, on.api, other].map((api) => api.post('/keys/v1', wanted)),
    );
    expect(answers.map(({ status }) => status).sort()).toEqual([201, 409, 409, 409]);
  });

  it('stores only the hash, and shows neither', async () => {
    const { key, api } = await makeKey(on.api, { role: 'admin' });
    const hash = createHash('sha256').update(key).digest('hex');
    for (const route of ['/keys/v1', '/audit/v1', '/events/v1?after=', '/whoami/v1', '/metrics']) {
      const { status, text } = await api.get(route);
      expect([route, status, text.includes(hash), text.includes(key)]).toEqual([route, 200, false, false]);
    }
    const stored = await on.site.storedText();
    expect([stored.split(hash).length - 1, stored.includes(key.slice(6))]).toEqual([1, false]);
  });

  it('survives an export and an import, revocations and last uses too, and is verified', async () => {
    const [kept, dropped] = [await makeKey(on.api), await makeKey(on.api)];
    bodyOf(await on.api.delete(`/keys/v1/${dropped.id}`), 204);
    bodyOf(await kept.api.get('/whoami/v1'));
    const before = await listed(on.api, kept.id);
    await eventually(async () => expect(await listed(other, kept.id)).toEqual(before));
    const archive = path.join(on.site.folder, 'keys.tar.gz');
    expect(await on.site.run(['export', archive])).toMatchObject({ code: 0 });

    const copy = await Site.create({}, 'embedded');
    try {
      expect(await copy.run(['import', archive])).toMatchObject({ code: 0 });
      const api = await copy.start('gateway');
      expect(await listed(api, kept.id)).toEqual(before);
      bodyOf(await new Api(api.url, kept.key).get('/functions/v1'));
      expectError(await new Api(api.url, dropped.key).get('/functions/v1'), 401, 'UNAUTHORIZED', 'revoked');

      await copy.withStores(async ({ log }) => {
        const last = (await lastEvent<object>(log, API_KEYS_STREAM))!;
        const damaged = newEvent('ApiKeyCreated', { ...last.data, key_hash: 'cut' });
        await log.append(API_KEYS_STREAM, last.version, [damaged]);
      });
      const { problems } = JSON.parse((await copy.run(['verify', '--json'])).stdout);
      expect(problems).toEqual([expect.stringContaining(`"${dropped.name}" has a damaged hash`)]);
    } finally {
      await copy.destroy();
    }
  });
});
