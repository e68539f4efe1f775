import { sleep } from '#base/async';
import { describeOnPair, useServer } from '../support/annal';
import { bodyOf, expectError } from '../support/api';
import { echoes, environmentIn, prints, printsEnvironment } from '../support/guests';

describeOnPair('versions of a function', () => {
  const on = useServer();

  /** A time after every change so far and before every later one. */
  async function instant() {
    await sleep(3);
    const time = new Date().toISOString();
    await sleep(3);
    return time;
  }

  it('records who changed what and why, newest first', async () => {
    const name = await on.api.create(await echoes(), { change_reason: 'first' });
    await on.api.as('developer').patch(name, { description: '<b>two</b>', change_reason: 'say more' });
    await on.api.patch(name, { enabled: false });
    await on.api.rollback(name, 2);
    await on.api.delete(`/functions/v1/${name}?change_reason=done%20with%20it`);

    const { entries, has_more } = await on.api.read(`${name}/history`);
    expect(has_more).toBe(false);
    expect(
      entries.map((e) => [
        e.entity_version,
        e.event,
        e.change_type,
        e.change_reason,
        e.actor_id,
        e.rollback_to,
      ]),
    ).toEqual([
      [5, 'FunctionDeleted', 'delete', 'done with it', 'ops-1', null],
      [4, 'FunctionUpdated', 'rollback', 'rollback to v2', 'ops-1', 2],
      [3, 'FunctionUpdated', 'status_change', null, 'ops-1', null],
      [2, 'FunctionUpdated', 'update', 'say more', 'developer-1', null],
      [1, 'FunctionCreated', 'created', 'first', 'ops-1', null],
    ]);
    expect(entries[2]).toMatchObject({
      snapshot_version: 1,
      snapshot: { version: 3, status: 'paused', enabled: false },
    });
    expect(await on.api.read(`${name}/history/2`)).toEqual(entries[3]);
    expectError(await on.api.get(`/functions/v1/${name}/history/6`), 404, 'VERSION_NOT_FOUND', '1 to 5');
    expectError(await on.api.get(`/functions/v1/${name}`), 404, 'FUNCTION_NOT_FOUND');
  });

  it('pages history by an exclusive from_version', async () => {
    const name = await on.api.create(await echoes());
    for (const timeout of [1, 2, 3]) await on.api.patch(name, { config: { timeout } });
    const page = async (query: string) => {
      const { entries, has_more } = await on.api.read(`${name}/history?${query}`);
      return [entries.map(({ entity_version }) => entity_version), has_more];
    };
    expect(await page('limit=2')).toEqual([[4, 3], true]);
    expect(await page('limit=2&from_version=3')).toEqual([[2, 1], false]);
    expect(await page('from_version=1')).toEqual([[], false]);
    expect(await page('limit=9999&from_version=99')).toEqual([[4, 3, 2, 1], false]);
  });

  it('merges config, where null removes a key or restores a default', async () => {
    const config = { timeout: 5, max_concurrency: 2, retry: { backoff: 3 }, environment: { A: '1', B: '2' } };
    const name = await on.api.create(await echoes(), { config });
    const edit = {
      timeout: null,
      max_concurrency: null,
      retry: { max_attempts: 2 },
      environment: { A: null, C: '3' },
    };
    const patched = bodyOf(await on.api.patch(name, { config: edit })).config;
    expect([patched.timeout, patched.max_concurrency, patched.retry, patched.environment]).toEqual([
      10,
      undefined,
      { max_attempts: 2, backoff: 3 },
      { B: '***', C: '***' },
    ]);
    expect(bodyOf(await on.api.patch(name, { config: edit, change_reason: 'again' })).version).toBe(2);
    expect((await on.api.read(`${name}/diff?from=1&to=2`)).changes).toEqual([
      { path: '/config/timeout', op: 'replace', old: 5, new: 10 },
      { path: '/config/environment/A', op: 'remove', old: '***' },
      { path: '/config/environment/C', op: 'add', new: '***' },
      { path: '/config/max_concurrency', op: 'remove', old: 2 },
      { path: '/config/retry/max_attempts', op: 'replace', old: 5, new: 2 },
    ]);
  });

  it("rolls back to a version's code and variables, with nothing of the later one", async () => {
    const first = await printsEnvironment('one\0');
    const name = await on.api.create(first, { config: { environment: { A: 1 } } });
    await on.api.register(name, {
      wasm: await printsEnvironment('two\0'),
      config: { environment: { A: 2, B: 3 } },
    });
    expect(bodyOf(await on.api.rollback(name, 1)).version).toBe(3);

    const { text, headers } = await on.api.invoke(name);
    expect([text.slice(0, 3), environmentIn(text).A, environmentIn(text).B]).toEqual(['one', '1', undefined]);
    expect(headers.get('x-function-version')).toBe('3');
    expect((await on.api.read(`${name}/diff?from=1&to=3`)).changes).toEqual([]);
    expect((await on.api.get(`/functions/v1/${name}/wasm?version=1`)).bytes).toEqual(first);
    expect(bodyOf(await on.api.rollback(name, 3)).version).toBe(4);
  });

  it("can keep today's secrets and status through a rollback", async () => {
    const name = await on.api.create(await echoes(), {
      config: { environment: { KEY: 'leaked', OLD: 'o' } },
    });
    await on.api.patch(name, {
      status: 'paused',
      config: { environment: { KEY: 'fresh', OLD: null, NEW: 'n' } },
    });
    await on.api.rollback(name, 1, { keep_secrets: true, keep_status: true });
    const { status, config } = await on.api.read(`${name}?reveal=true`);
    expect([status, config.environment]).toEqual(['paused', { KEY: 'fresh', OLD: 'o' }]);
  });

  it('restores a deleted function, but never to a deletion or an archived snapshot', async () => {
    const name = await on.api.create(await prints('back'));
    await on.api.patch(name, { status: 'archived' });
    await on.api.delete(`/functions/v1/${name}`);
    expectError(await on.api.patch(name, { description: 'x' }), 404, 'FUNCTION_NOT_FOUND');
    expectError(await on.api.delete(`/functions/v1/${name}`), 404, 'FUNCTION_NOT_FOUND');
    expectError(await on.api.rollback(name, 2), 409, 'INVALID_ROLLBACK_TARGET', 'archived');
    expectError(await on.api.rollback(name, 3), 409, 'INVALID_ROLLBACK_TARGET', 'deletion');
    expectError(await on.api.rollback(name, 9), 404, 'VERSION_NOT_FOUND');
    bodyOf(await on.api.rollback(name, 1));
    expect((await on.api.invoke(name)).text).toBe('back');
  });

  it.each(['"1"', '1', 'W/"1"'])('honours If-Match: %s', async (tag) => {
    const name = await on.api.create(await echoes());
    const headers = { 'if-match': tag };
    expect((await on.api.patch(name, { description: 'a' }, headers)).headers.get('etag')).toBe('"2"');
    for (const stale of [
      await on.api.patch(name, { description: 'a' }, headers),
      await on.api.register(name, { description: 'b' }, headers),
      await on.api.post(`/functions/v1/${name}/rollback`, { target_version: 1 }, headers),
      await on.api.delete(`/functions/v1/${name}`, headers),
    ]) {
      expectError(stale, 409, 'VERSION_CONFLICT');
      expect(stale.body.current_version).toBe(2);
    }
    expectError(await on.api.patch(name, {}, { 'if-match': 'latest' }), 400, 'VALIDATION_ERROR', 'If-Match');
  });

  it('lists by name, with filters and pages, now or as of any time', async () => {
    const wasm = await echoes();
    const names = async (query: string) => {
      const all = await on.api.all(`/functions/v1?${query}`, 'functions');
      return all.filter(({ name }) => name.startsWith('a-')).map(({ name, version }) => `${name}@${version}`);
    };
    const empty = await instant();
    for (const name of ['a-3', 'a-1', 'a-2', 'a-4']) await on.api.create(wasm, { name });
    const deployed = await instant();
    await on.api.patch('a-1', { trigger: { Webhook: { secret: 's' } } });
    const edited = await instant();
    await on.api.patch('a-1', { enabled: false });
    await on.api.patch('a-2', { status: 'archived' });
    await on.api.delete('/functions/v1/a-3');

    expect(await names('')).toEqual(['a-1@3', 'a-4@1']);
    expect(await names('status=archived')).toEqual(['a-2@2']);
    expect(await names('status=all')).toEqual(['a-1@3', 'a-2@2', 'a-4@1']);
    expect(await names('trigger=Webhook')).toEqual(['a-1@3']);
    expect(await names(`as_of=${empty}`)).toEqual([]);
    expect(await names(`as_of=${deployed}`)).toEqual(['a-1@1', 'a-2@1', 'a-3@1', 'a-4@1']);
    expect(await names(`as_of=${edited.replace('Z', '+00:00')}&trigger=http`)).toEqual([
      'a-2@1',
      'a-3@1',
      'a-4@1',
    ]);

    const first = bodyOf(await on.api.get(`/functions/v1?as_of=${deployed}&limit=3`));
    const second = bodyOf(
      await on.api.get(`/functions/v1?as_of=${deployed}&limit=1&cursor=${first.next_cursor}`),
    );
    expect([...first.functions, ...second.functions].map(({ name }) => name)).toEqual([
      'a-1',
      'a-2',
      'a-3',
      'a-4',
    ]);
  });
});
