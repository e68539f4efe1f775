import { MIB, plugin } from '../../sandbox/guests';
import { useServer as useOutsideServer } from '../../sandbox/servers';
import { describeOnPair, type Server, Site } from '../../support/annal';
import { bodyOf, expectError, uniqueName } from '../../support/api';
import { eventually } from '../../support/eventually';
import { environmentIn, fails, prints, printsEnvironment } from '../../support/guests';
import {
  appendEvents,
  ASYNC,
  createEntity,
  deliveriesOf,
  enqueue,
  invocationsOf,
  onTable,
  reaches,
  times,
} from '../triggers/support';
import { entity, events, guestOf, INTERNAL, order, relay, relayed } from './support';

const INVOKE = '/functions/v1/invoke';

describeOnPair('annal.internal', () => {
  const outside = useOutsideServer();
  let site: Site;
  let api: Server;
  let worker: Server;

  // Apart, so that every delivery here runs in a process that serves no API.
  beforeAll(async () => {
    site = await Site.create({ ANNAL_OUTBOUND_ALLOWED_RANGES: '127.0.0.1/32', ANNAL_MAX_THREADS: '2' });
    api = await site.start('gateway');
    worker = await site.start('worker');
  });
  afterAll(() => site?.destroy());

  const hasRun = (name: string, count: number) =>
    eventually(async () => expect(await invocationsOf(api, name)).toHaveLength(count));

  describe('keys', () => {
    it("are the function's own unless it names a store", async () => {
      const own = await guestOf(api);
      const [sharer, stranger] = [await guestOf(api, { kv: own.name }), await guestOf(api)];
      const path = '/kv/v1/default/a/b%20%C3%A9/';
      const put = await own.ask('PUT', path, 'one', { 'If-None-Match': '*' });
      expect(put.status).toBe(204);
      const seen = await api.get(`/kv/v1/${own.name}/${encodeURIComponent('a/b é/')}`);
      expect([seen.text, seen.headers.get('etag')]).toEqual(['one', put.headers.get('etag')]);
      expect(await sharer.ask('GET', path)).toMatchObject({ status: 200, text: 'one' });
      expect(await sharer.ask('HEAD', path)).toMatchObject({ status: 200, text: '' });
      expectError(await stranger.ask('GET', path), 404, 'KEY_NOT_FOUND');
      expectError(await sharer.ask('PUT', path, 'two', { 'if-none-match': '*' }), 409, 'VERSION_CONFLICT');
      expect((await own.ask('GET', '/kv/v1/default?prefix=a')).body.keys).toMatchObject([{ key: 'a/b é/' }]);
      expect((await own.ask('DELETE', path)).status).toBe(204);
      expect((await own.ask('GET', '/kv/v1/default')).body.keys).toEqual([]);
    });

    it('count once for each call, in a gateway and in a worker, which serves none of it', async () => {
      const { name, ask } = await guestOf(api);
      const add = ['POST', '/kv/v1/default/n?add=1'] as const;
      const [ids] = await Promise.all([
        times(20, () => enqueue(api, name, order(...add))),
        times(20, () => ask(...add)),
      ]);
      for (const id of ids) await reaches(api, id, { state: 'succeeded' });
      expect((await api.get(`/kv/v1/${name}/n`)).text).toBe('40');
      expect((await worker.get('/metrics')).text).toContain(
        'annal_internal_requests_total{route="addToKey",status="200"} 20\n',
      );
      for (const path of [`/kv/v1/${name}/n`, '/api/entities', '/streams/v1/a'])
        expectError(await worker.get(path), 404, 'NOT_FOUND');
    });

    it('are reached under any spelling of the host, and never by a redirect', async () => {
      const { name, ask } = await guestOf(api, { allowed_hosts: [outside.host, '*.internal'] });
      for (const base of ['http://ANNAL.internal.', 'https://annal.internal', 'http://a:b@annal.internal:81'])
        await ask('POST', `${base}/kv/v1/default/n?add=1`);
      const to = encodeURIComponent(`${INTERNAL}/kv/v1/default/n?add=1`);
      const redirected = await api.invoke(name, order('POST', `${outside.url}/?status=307&to=${to}`));
      expectError(redirected, 500, 'HOST_FUNCTION_ERROR', 'redirected to annal.internal');
      expect((await api.get(`/kv/v1/${name}/n`)).text).toBe('3');
    });
  });

  it('answers bad requests exactly as the API does', async () => {
    const grants = { entities: { '*': 'write' }, streams: { '*': 'write' }, invoke: ['*'] };
    const { name, ask } = await guestOf(api, { grants });
    const { id } = await createEntity(api, 'any');
    const [raw, failing] = [await api.create(await prints('ok')), await api.create(await fails('no'))];
    const edit = JSON.stringify({ name: 'n', data: 1 });
    const requests: [string, string, string?, Record<string, string>?][] = [
      ['POST', '/api/entities', '{"name":'],
      ['POST', '/api/entities', '{"entity_type":"a","name":"","other":1}'],
      ['GET', '/api/entities?limit=0&limit=1&what=a+b'],
      ['GET', '/api/entities/none'],
      ['PUT', `/api/entities/${id}`, edit],
      ['PUT', `/api/entities/${id}`, edit, { 'if-match': '"7"' }],
      ['GET', `/api/entities/${id}/versions/9`],
      ['POST', '/streams/v1/%24all', JSON.stringify(events('a'))],
      ['POST', '/streams/v1/a', '{"events":[]}'],
      ['PUT', '/kv/v1/default/a?ttl=0', 'a'],
      ['PUT', `/kv/v1/default/${'k'.repeat(513)}`, 'a'],
      ['PUT', '/kv/v1/default/a', 'a'.repeat(MIB + 1)],
      ['GET', '/kv/v1/default/'],
      ['POST', `${INVOKE}/nobody`],
      ['GET', `${INVOKE}/${raw}`],
      ['POST', `${INVOKE}/${raw}/more`],
      ['POST', `${INVOKE}/${failing}`],
    ];
    for (const [method, path, body, headers] of requests) {
      const direct = await api.send(method, path.replace('/default', `/${name}`), { body, headers });
      const { status, text } = await ask(method, path, body, headers);
      expect(direct.status).toBeGreaterThanOrEqual(400);
      expect([path, status, text]).toEqual([path, direct.status, direct.text]);
    }
  });

  describe('grants', () => {
    it('open only what they name, on every route of the OpenAPI document', async () => {
      const [hidden, shown, written] = [uniqueName('hidden'), uniqueName('shown'), uniqueName('written')];
      const ids: Record<string, string> = {};
      for (const name of [hidden, shown, written]) {
        await api.create(await prints(name), { name });
        ids[name] = (await createEntity(api, name, name)).id;
        await appendEvents(api, name, 'noted', name);
        await api.send('PUT', `/kv/v1/${name}/1`, { body: name });
      }
      const access = { [shown]: 'read', 'written-*': 'write' };
      const granted = await guestOf(api, {
        grants: { entities: access, streams: access, invoke: [written] },
      });
      const bare = await guestOf(api);
      const { paths } = bodyOf(await api.get('/openapi.json'));
      // An admin's token, and every other claim to be somebody, count for nothing.
      const headers = { authorization: `Bearer ${api.token}`, 'if-match': '"1"', 'x-annal-function': hidden };

      /** The operations that do not answer 403 when everything that they can name is `name`. */
      const openTo = async ({ ask }: typeof bare, name: string) => {
        const open: string[] = [];
        for (const [template, operations] of Object.entries<Record<string, { operationId: string }>>(paths)) {
          const values: Record<string, string> = { id: ids[name] ?? ids[hidden], version: '1', key: '1' };
          const path = template.replace(/\{(\w+)\}/g, (_all, part: string) => values[part] ?? name);
          for (const [method, { operationId }] of Object.entries(operations)) {
            const query =
              { listEntities: `?entity_type=${name}`, diffEntity: '?from=1&to=1' }[operationId] ?? '';
            const body =
              { createEntity: entity(name), updateEntity: { name, data: 2 } }[operationId] ?? events('a');
            const answer = await ask(method, path + query, method === 'get' ? '' : body, headers);
            if (answer.status === 403) expectError(answer, 403, 'FORBIDDEN', 'may not');
            else open.push(name === 'default' ? operationId : `${operationId} ${answer.status}`);
          }
        }
        return open.sort();
      };
      const reads = [
        'diffEntity',
        'getEntity',
        'getEntityVersion',
        'listEntities',
        'listEntityVersions',
        'readStream',
      ].map((id) => `${id} 200`);
      const writes = ['appendToStream 201', 'createEntity 201', 'invokeFunction 200', 'updateEntity 200'];
      expect(Object.keys(paths).length).toBeGreaterThan(30);
      expect(await openTo(bare, 'default')).toEqual([
        'addToKey',
        'deleteKey',
        'getKey',
        'listKeys',
        'putKey',
      ]);
      expect(await openTo(bare, written)).toEqual([]);
      expect(await openTo(granted, hidden)).toEqual([]);
      expect(await openTo(granted, shown)).toEqual(reads);
      expect(await openTo(granted, written)).toEqual([...reads, ...writes].sort());

      const odd = [
        '/',
        '/api/entities',
        '/api/entities/',
        '/api/entities?entity_type=',
        '/api/entities?entity_type=*',
        '/api/entities?created_by=ops-1&include_deleted=true',
        `/api/entities?entity_type=${shown}&entity_type=${hidden}`,
        `/api/entities?entity_type=${shown}%00`,
        `/api/entities/${ids[hidden].toUpperCase()}/`,
        `/api/entities/${ids[shown]}/../${ids[hidden]}`,
        `/api/entities/${ids[shown]}%2F..%2F${ids[hidden]}`,
        `//api/entities/${ids[hidden]}`,
        `/streams/v1/${shown}x`,
        `/streams/v1/${shown}/../${hidden}`,
        `/streams/v1/written-%2F/%2e%2e/${hidden}`,
        `/streams/v1/${hidden}?stream=${shown}`,
        `/streams/v1/%ff`,
        `/events/v1?types=user.noted`,
        `/kv/v1/default/../${hidden}/1`,
        `/kv/v1/default/..%2F${hidden}%2F1`,
        `/kv/v1/default%2F..%2F${hidden}/1`,
        `/kv/v1/default\\..\\${hidden}\\1`,
        `/kv/v1/default/1?store=${hidden}`,
        '/kv/v1//1',
        `${INVOKE}/${written}/../${hidden}`,
        `${INVOKE}/${written}%2F..%2F${hidden}`,
        `${INVOKE}/`,
      ];
      for (const path of odd) {
        const { status } = await granted.ask('GET', path, '', { ...headers, accept: 'text/event-stream' });
        expect(`${status} ${path}`).toMatch(/^40[034] /);
      }
      expect((await granted.ask('GET', `/api/entities/${ids[hidden]}`)).text).not.toContain(hidden);
      expect((await api.get(`/kv/v1/${hidden}/1`)).text).toBe(hidden);
      expect(await invocationsOf(api, hidden)).toEqual([]);
    }, 60_000);

    it('need their rights from whoever deploys, edits or restores', async () => {
      const holding = (...permissions: string[]) =>
        api.as('none', { permissions: ['functions.write', ...permissions] });
      const wasm = await prints('ok');
      const cases: [object, string[], string][] = [
        [{ grants: { entities: { a: 'read' } } }, [], 'read'],
        [{ grants: { entities: { a: 'write' } } }, ['read'], 'entities.write'],
        [{ grants: { streams: { a: 'write' } } }, ['streams.write'], 'read'],
        [{ grants: { invoke: ['a'] } }, ['read'], 'functions.invoke'],
        [{ kv: 'theirs' }, ['kv.read'], 'kv.write'],
      ];
      for (const [config, held, missing] of cases) {
        const name = uniqueName();
        const lacking = holding('version.rollback', ...held);
        const refused = async (answer: ReturnType<typeof api.get>) =>
          expectError(await answer, 403, 'FORBIDDEN', `the right ${missing},`);
        await refused(lacking.deploy({ name, wasm, config }));
        await holding(...held, missing).create(wasm, { name, config });
        await refused(lacking.register(name, { wasm: await prints('other') }));
        await refused(lacking.patch(name, { config: { environment: { A: 'b' } } }));
        bodyOf(await lacking.patch(name, { config: { grants: null, kv: null } }));
        await refused(lacking.rollback(name, 1));
        expect(bodyOf(await api.rollback(name, 1)).config).toMatchObject(config);
      }
    });

    it('are checked, and stored only when they differ from the default', async () => {
      const { name } = await guestOf(api, { grants: { entities: {}, invoke: [] } });
      const patch = (config: object) => api.patch(name, { config });
      expectError(
        await patch({ grants: { entities: { a: 'all' } } }),
        400,
        'VALIDATION_ERROR',
        'config.grants.entities.a',
      );
      expectError(
        await patch({ grants: { streams: { 'a*b': 'read' } } }),
        400,
        'VALIDATION_ERROR',
        'only at its end',
      );
      expectError(
        await patch({ grants: { invoke: ['A'] } }),
        400,
        'VALIDATION_ERROR',
        'config.grants.invoke.0',
      );
      expectError(await patch({ grants: { kv: {} } }), 400, 'VALIDATION_ERROR', 'config.grants.kv');
      expectError(await patch({ kv: 'a/b' }), 400, 'VALIDATION_ERROR', 'config.kv');
      bodyOf(await patch({ kv: 'shared', grants: { entities: { a: 'read' } } }));
      const { id, config } = bodyOf(await patch({ kv: name, grants: { entities: { a: null } } }));
      expect([config.kv, config.grants]).toEqual([name, {}]);
      expect((await api.read(`${name}/diff?from=1&to=3`)).changes).toEqual([]);
      const stored = await site.withStores(({ log }) =>
        log.read(`ironflow:fn:${id}`, { direction: 'forwards', limit: 9 }),
      );
      expect(stored.map(({ data }) => JSON.stringify(data).match(/"kv"|"grants"/g)?.length)).toEqual([
        undefined,
        2,
        undefined,
      ]);
    });
  });

  describe('provenance', () => {
    it('leads from a version, an event and a call to the invocation that made it', async () => {
      const type = uniqueName();
      const callee = await api.create(await printsEnvironment());
      const grants = { entities: { [type]: 'write' }, streams: { [type]: 'write' }, invoke: [callee] };
      const { name, ask } = await guestOf(api, { grants });
      const actor = `function:${name}`;
      const created = await ask('POST', '/api/entities', entity(type));
      const { id } = created.body;
      bodyOf(await api.patch(name, { description: 'v2' }));
      const updated = await ask('PUT', `/api/entities/${id}`, { name: 'n', data: 2 }, { 'If-Match': '"1"' });
      bodyOf(await api.json('PUT', `/api/entities/${id}`, { name: 'n', data: 3 }, { 'if-match': '"2"' }));
      const appended = await ask('POST', `/streams/v1/${type}`, events(type));
      const called = await ask('POST', `${INVOKE}/${callee}`, '', {
        Authorization: 'Bearer a',
        'X-Note': 'é',
      });
      const by = ({ invocation }: typeof created, function_version = 2) => ({
        invocation_id: invocation,
        function_version,
      });
      const causes = (items: { caused_by?: object }[]) => items.map(({ caused_by }) => caused_by);

      const versions = bodyOf(await api.get(`/api/entities/${id}/versions`));
      expect(causes(versions)).toEqual([undefined, by(updated), by(created, 1)]);
      expect(bodyOf(await api.get(`/api/entities/${id}`))).toMatchObject({
        created_by: actor,
        caused_by: by(created, 1),
      });
      expect(causes(await api.all(`/audit/v1?actor=${actor}`, 'changes'))).toEqual([
        by(updated),
        by(created, 1),
      ]);
      const [event] = bodyOf(await api.get(`/streams/v1/${type}`)).entries;
      expect([event.actor_id, event.caused_by, event.chain_runs]).toEqual([actor, by(appended), undefined]);
      const feed = bodyOf(await api.get(`/events/v1?types=user.${type},EntityUpdated&limit=200`)).events;
      expect(causes(feed.slice(-3))).toEqual([by(updated), undefined, by(appended)]);

      const variables = environmentIn(called.text);
      expect(variables).toMatchObject({ ANNAL_USER_ID: actor, HTTP_X_NOTE: 'é' });
      expect(variables).not.toHaveProperty('HTTP_AUTHORIZATION');
      const record = await eventually(() =>
        api.read(`${callee}/invocations/${called.headers.get('x-invocation-id')}`),
      );
      expect(record).toMatchObject({ user_id: actor, caused_by: by(called) });
      expect(await eventually(() => api.read(`${name}/invocations/${updated.invocation}`))).toMatchObject({
        function_version: 2,
      });
    });

    it('is not given to a token that calls itself a function', async () => {
      for (const sub of ['function:x', 'token:function:x']) {
        const created = await createEntity(api.as('developer', { sub }), 'any');
        expect([created.created_by, created.caused_by]).toEqual([`token:${sub}`, undefined]);
      }
    });
  });

  it('is replayed from the recording, and writes nothing then', async () => {
    const type = uniqueName();
    const callee = await api.create(await prints('ok'));
    const grants = { entities: { [type]: 'write' }, invoke: [callee] };
    const { name, ask } = await guestOf(api, { grants, record: true });
    await ask('POST', '/kv/v1/default/n?add=1');
    await ask('GET', '/kv/v1/default/n');
    await ask('POST', '/api/entities', entity(type));
    await ask('POST', `${INVOKE}/${callee}`);
    await api.send('PUT', `/kv/v1/${name}/n`, { body: '10' });
    const replay = async () => bodyOf(await api.post(`/functions/v1/${name}/replay`, { version: 1 }));
    await eventually(async () => expect(await replay()).toMatchObject({ replayed: 4, same: 4 }));

    const environment = { ORDER: order('POST', '/kv/v1/default/n?add=5') };
    expectError(
      await api.register(`${name}?verify=10&strict=true`, { config: { environment } }),
      409,
      'REPLAY_REGRESSION',
    );
    expect((await api.get(`/kv/v1/${name}/n`)).text).toBe('10');
    expect(await api.all(`/api/entities?entity_type=${type}`, 'entities')).toHaveLength(1);
    await hasRun(callee, 1);
  });

  describe('a loop', () => {
    const always = async (name: string, request: string, config: object, trigger?: object) =>
      api.create(await relay(), { name, trigger, config: { environment: { ORDER: request }, ...config } });

    async function endsDead(name: string, runs: number) {
      const all = await eventually(async () => {
        const found = await deliveriesOf(api, name);
        expect(found.filter(({ state }) => state !== 'succeeded')).toMatchObject([
          { state: 'dead', attempts: 0, last_error: expect.stringContaining('loop') },
        ]);
        return found;
      });
      await hasRun(name, runs);
      return all.find(({ state }) => state === 'dead');
    }

    it('of calls ends after 16 runs, though each function may run only once at a time', async () => {
      const [ping, pong] = [uniqueName('ping'), uniqueName('pong')];
      for (const [name, other] of [
        [ping, pong],
        [pong, ping],
      ])
        await always(name, order('POST', `${INVOKE}/${other}`), {
          max_concurrency: 1,
          grants: { invoke: [other] },
        });
      for (const outermost of await Promise.all([api.invoke(ping), api.invoke(pong)])) {
        let answer = outermost;
        for (let run = 0; run < 16; run++) answer = relayed(answer.bytes);
        expectError(answer, 508, 'LOOP_DETECTED', '16 runs');
      }
      await hasRun(ping, 16);
    });

    it('of calls that keep their threads does not wait for itself in a pool of two', async () => {
      const name = uniqueName();
      // With so large a request, a call cannot give its thread back.
      const wasm = await plugin(`(call $reply (call $http_request
        (call $block '{"method":"POST","url":"${INTERNAL}${INVOKE}/${name}"}') (call $alloc (i64.const ${MIB + 1}))))`);
      await api.create(wasm, { name, config: { timeout: 60, grants: { invoke: [name] } } });
      expect(bodyOf(await api.invoke(name)).code).toBe('LOOP_DETECTED');
      await hasRun(name, 16);
    }, 60_000);

    it('of async calls ends in a dead delivery, whose redrive begins a new chain', async () => {
      const name = uniqueName();
      await always(name, order('POST', `${INVOKE}/${name}`, '', ASYNC), { grants: { invoke: [name] } });
      expect(relayed((await api.invoke(name)).bytes).status).toBe(202);
      const { id } = await endsDead(name, 16);
      bodyOf(await api.send('POST', `/deliveries/v1/${id}/redrive`), 202);
      await endsDead(name, 32);
    });

    it('through an entity trigger ends in a dead delivery', async () => {
      const name = uniqueName();
      await always(
        name,
        order('POST', '/api/entities', entity(name)),
        { grants: { entities: { [name]: 'write' } } },
        onTable(name),
      );
      await createEntity(api, name);
      await endsDead(name, 16);
    });

    it('through an event trigger and a call counts the runs of both', async () => {
      const [listener, writer] = [uniqueName(), uniqueName()];
      await always(writer, order('POST', `/streams/v1/${writer}`, events(writer)), {
        grants: { streams: { [writer]: 'write' } },
      });
      await always(
        listener,
        order('POST', `${INVOKE}/${writer}`),
        { grants: { invoke: [writer] } },
        { Event: { type: `user.${writer}` } },
      );
      await appendEvents(api, writer, writer, {});
      await endsDead(listener, 8);
      await hasRun(writer, 8);
    });
  });
});
