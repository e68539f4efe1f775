import { Webhook } from 'standardwebhooks';
import { describeOnPair, type Server, useServer } from '../../support/annal';
import { type Answer, Api, bodyOf, expectError, form, uniqueName } from '../../support/api';
import { eventually } from '../../support/eventually';
import { echoes, environmentIn, fails, logsInput, prints, printsEnvironment } from '../../support/guests';
import { entity, events, guestOf } from '../internal/support';
import {
  appendEvents,
  createEntity,
  deliveriesOf,
  enqueue,
  inputsOf,
  onTable,
  reaches,
} from '../triggers/support';

const secretOf = (environment: string) => Buffer.from(`the key of ${environment}`).toString('base64');

/** Gives an environment one of everything, each with `mark` in it. */
async function fill(api: Api, mark: string) {
  const name = `${mark}-fn`;
  const config = { record: true, environment: { KEY: mark }, retry: { max_attempts: 1 } };
  const trigger = { Webhook: { secret: mark } };
  const deployed = bodyOf(await api.deploy({ name, wasm: await fails(mark), config, trigger }), 201);
  bodyOf(await api.patch(name, { description: mark }));
  const delivery = await enqueue(api, name, mark);
  const { invocation_ids } = await reaches(api, delivery, { state: 'dead' });
  const { id } = await createEntity(api, mark, { mark });
  await appendEvents(api, mark, mark, mark);
  expect((await api.send('PUT', `/kv/v1/${mark}/key`, { body: mark })).status).toBe(204);
  return { mark, name, functionId: deployed.id, delivery, invocation: invocation_ids[0], entity: id };
}

type Things = Awaited<ReturnType<typeof fill>>;

async function contentsOf(api: Api, { name, mark }: Things) {
  const paths = [
    '/functions/v1',
    '/deliveries/v1',
    '/api/entities',
    '/audit/v1',
    '/kv/v1',
    `/kv/v1/${mark}/key`,
    `/streams/v1/${mark}`,
    `/functions/v1/${name}/invocations`,
  ];
  const answers = await Promise.all(paths.map((path) => api.get(path)));
  return [...answers.map(({ status, text }) => [status, text]), bodyOf(await api.get('/events/v1')).events];
}

/** A request for each operation, valid enough to act on `things` if it could reach them. */
async function requestsFor(document: Answer['body'], things: Things, environment: string) {
  const { name, mark } = things;
  const json = (value: unknown) => JSON.stringify(value);
  const bodies: Record<string, BodyInit> = {
    deployFunction: form({ name, wasm: await echoes() }),
    registerFunction: form({ description: 'taken' }),
    updateFunction: json({ description: 'taken' }),
    promoteFunction: json({ from: environment }),
    rollBackFunction: json({ target_version: 1 }),
    replayFunction: json({ version: 1 }),
    createEntity: json(entity('taken')),
    updateEntity: json({ name: 'taken', data: {} }),
    rollBackEntity: json({ target_version: 1 }),
    appendToStream: json(events('taken')),
    redriveDeliveries: json({ function: name }),
    cancelDeliveries: json({ function: name, state: 'dead' }),
    postChanges: json({ table: mark, operation: 'INSERT' }),
    createEnvironment: json({ id: 'taken' }),
  };
  const queries: Record<string, string> = {
    diffFunction: '?from=1&to=2',
    diffEntity: '?from=1&to=1',
    getStatistics: `?functions=${name}`,
    addToKey: '?add=1',
    confirmWebhook: '?hub.mode=subscribe',
  };
  const idFor = (path: string) => {
    if (path.includes('/invocations/')) return things.invocation;
    if (path.includes('/deliveries/')) return things.delivery;
    return path.includes('/entities/') ? things.entity : environment;
  };
  return Object.entries<object>(document.paths).flatMap(([template, methods]) =>
    Object.entries(methods).map(([method, { operationId, security, parameters }]) => {
      const id = operationId.replace(/InEnvironment$/, '');
      const values = {
        name,
        id: idFor(template),
        store: mark,
        stream: mark,
        key: 'key',
        version: '1',
        file: 'start.js',
      };
      const needsVersion = parameters.some((each) => each.name === 'If-Match' && each.required);
      return {
        id,
        isScoped: template.startsWith('/env/'),
        hasScopedTwin: `/env/{environment}${template}` in document.paths,
        isPublic: security !== undefined,
        send: (api: Api, prefix: string) =>
          api.send(
            method.toUpperCase(),
            template.replace('/env/{environment}', prefix).replace(/\{(\w+)\}/g, (_, key) => values[key]) +
              (queries[id] ?? ''),
            { body: bodies[id], headers: needsVersion ? { 'if-match': '1' } : {} },
          ),
      };
    }),
  );
}

describeOnPair('environments are apart', () => {
  const on = useServer({
    ANNAL_CHANGES_SECRET: secretOf('default'),
    ANNAL_CHANGES_SECRET_PRE_PROD: secretOf('pre-prod'),
  });
  let here: Awaited<ReturnType<Server['createEnvironment']>>;
  let there: typeof here;
  beforeAll(async () => {
    here = await on.api.createEnvironment('pre-prod');
    there = await on.api.createEnvironment('pre_prod');
  });

  it.each(['default', 'pre_prod'])(
    'so a token limited to another learns and changes nothing of %s, on any route',
    async (victim) => {
      const owner = on.api.in(victim);
      const things = await fill(owner, uniqueName('hidden'));
      const { id: own } = await on.api.createEnvironment();
      const outsider = on.api.as('admin', { environments: [own] });
      const requests = await requestsFor(bodyOf(await outsider.get('/openapi.json')), things, victim);
      const before = await eventually(async () => {
        expect((await owner.read(things.name)).invocation_count).toBe(1);
        expect((await owner.get('/kv/v1')).body.stores).toMatchObject([{ keys: 1 }]);
        return contentsOf(owner, things);
      });
      const environments = await on.api.all('/environments/v1', 'environments');

      const scoped = requests.filter(({ isScoped }) => isScoped);
      expect(scoped.length).toBeGreaterThan(45);
      for (const { id, isPublic, send } of scoped) {
        for (const prefix of [`/env/${victim}`, '', '/env/missing']) {
          const { status } = await send(outsider, prefix);
          // A webhook takes no token, and is refused for its signature.
          expect([id, String(status)]).toEqual([id, expect.stringMatching(isPublic ? /40[134]/ : /403/)]);
        }
      }
      for (const { id, send } of requests.filter(
        ({ isScoped, hasScopedTwin }) => !isScoped && !hasScopedTwin,
      )) {
        const { text } = await send(outsider, '');
        expect([id, text.includes(things.mark), text.includes('pre_prod')]).toEqual([id, false, false]);
      }

      // Its own environment, with the other's names and ids. Creations come last, or they would be what is found.
      const creations = ['deployFunction', 'createEntity', 'appendToStream', 'putKey', 'addToKey'];
      const succeeded = [];
      for (const { id, send } of scoped.filter(({ id }) => !creations.includes(id))) {
        const { status, body } = await send(outsider, `/env/${own}`);
        if (status >= 400) continue;
        succeeded.push(id);
        expect([
          id,
          Object.values(body ?? {})
            .filter(Array.isArray)
            .flat()
            .filter((item) => !item.table),
        ]).toEqual([id, []]);
      }
      expect(succeeded.sort()).toEqual([
        'deleteKey',
        'emptyKvStore',
        'listChanges',
        'listDeliveries',
        'listEntities',
        'listFunctions',
        'listKeys',
        'listKvStores',
        'listSources',
        'postChanges',
        'readEvents',
        'readStream',
      ]);
      for (const { id, send } of scoped.filter(({ id }) => creations.includes(id))) {
        const { status, text } = await send(outsider, `/env/${own}`);
        expect([id, status < 500, text.includes(things.functionId)]).toEqual([id, true, false]);
      }

      expect(await contentsOf(owner, things)).toEqual(before);
      expect(await on.api.all('/environments/v1', 'environments')).toEqual(environments);
    },
  );

  it("so a token limited to default is not shown other environments' keys in the audit list", async () => {
    bodyOf(await on.api.post('/keys/v1', { name: 'theirs', role: 'viewer', environments: [there.id] }), 201);
    expect((await on.api.get('/audit/v1')).text).toContain('theirs');
    expect(
      await on.api.as('admin', { environments: ['default'] }).all('/audit/v1?kind=key', 'changes'),
    ).toEqual([]);
  });

  it('so one name is a function in each, with its own calls, rate limit, recordings and series', async () => {
    const name = uniqueName();
    const all = Object.entries({ default: on.api, 'pre-prod': here, pre_prod: there });
    for (const [id, api] of all) {
      await api.create(await prints(id), { name, config: { record: true, rate_limit: 0.001 } });
      expect(await api.read(name)).toMatchObject({
        environment_id: id,
        version: 1,
        url: `${api.url}/functions/v1/invoke/${name}`,
      });
    }
    for (const [id, api] of all.slice(0, 2)) expect((await api.invoke(name)).text).toBe(id);
    expectError(await here.invoke(name), 429, 'RATE_LIMITED');
    const callsIn = async (api: Api) =>
      bodyOf(await api.get(`/stats/v1?functions=${name}`)).functions[0].invocations;
    await eventually(async () =>
      expect(await Promise.all(all.map(([, api]) => callsIn(api)))).toEqual([1, 1, 0]),
    );
    const { results } = bodyOf(await here.post(`/functions/v1/${name}/replay`, { version: 1 }));
    expect(results).toMatchObject([{ recorded: { output: 'pre-prod' } }]);
    const theirs = { version: 1, invocation_ids: [results[0].invocation_id] };
    expectError(await there.post(`/functions/v1/${name}/replay`, theirs), 409, 'NO_RECORDINGS');
    expectError(
      await there.get(`/functions/v1/${name}/invocations/${results[0].invocation_id}`),
      404,
      'INVOCATION_NOT_FOUND',
    );
    expect((await there.invoke(name)).text).toBe('pre_prod');
    expectError(await on.api.get(`/functions/v1/pre-prod%2F${name}`), 404, 'FUNCTION_NOT_FOUND');

    const lines = (await on.api.get('/metrics')).text.split('\n');
    expect(lines).toContain(`annal_invocations_total{function="${name}",trigger="http",status="success"} 1`);
    expect(lines).toContain(
      `annal_invocations_total{function="pre-prod/${name}",environment="pre-prod",trigger="http",status="success"} 1`,
    );
    expect(lines).toContain(`annal_rate_limited_total{function="pre-prod/${name}",environment="pre-prod"} 1`);
  });

  it('so events, entities and posted changes fire only their own triggers', async () => {
    const [word, wasm] = [uniqueName('word'), await logsInput()];
    const all: [string, Api][] = [
      ['default', on.api],
      ['pre-prod', here],
      ['pre_prod', there],
    ];
    for (const [, api] of all) {
      await api.create(wasm, { name: `${word}-event`, trigger: { Event: { type: `user.${word}` } } });
      await api.create(wasm, { name: `${word}-table`, trigger: onTable(word) });
    }
    for (const [id, api] of all) {
      await appendEvents(api, word, word, id);
      await createEntity(api, word, id);
      bodyOf(
        await api.post('/functions/v1/changes', {
          table: word,
          operation: 'INSERT',
          id: 'same',
          new: { data: id },
        }),
        202,
      );
    }
    for (const [id, api] of all.toReversed()) {
      expect(await inputsOf(api, `${word}-event`, 1)).toMatchObject([
        { environmentid: id, subject: word, data: id },
      ]);
      expect(await inputsOf(api, `${word}-table`, 2)).toMatchObject([
        { new: { data: id } },
        { new: { data: id } },
      ]);
    }
  });

  it('so a schedule makes its deliveries in its own', async () => {
    const name = await here.create(await echoes(), { trigger: { Schedule: { cron: '* * * * * *' } } });
    await eventually(async () =>
      expect((await deliveriesOf(here, name))[0]).toMatchObject({
        environment_id: here.id,
        state: 'succeeded',
      }),
    );
    await here.delete(`/functions/v1/${name}`);
    expect((await on.api.get('/deliveries/v1?limit=200')).text).not.toContain(name);
  });

  it("so a signed change needs its own environment's secret", async () => {
    const body = JSON.stringify({ table: 'signed', operation: 'INSERT' });
    const send = ({ url }: Api, signer: string) => {
      const sent = new Date();
      const signature = new Webhook(secretOf(signer)).sign('msg_1', sent, body);
      const headers = {
        'webhook-id': 'msg_1',
        'webhook-timestamp': String(Math.floor(+sent / 1000)),
        'webhook-signature': signature,
      };
      return new Api(url).send('POST', '/functions/v1/changes', { body, headers });
    };
    await here.create(await echoes(), { trigger: onTable('signed') });
    expect(bodyOf(await send(here, 'pre-prod'), 202).delivery_ids).toHaveLength(1);
    expect(bodyOf(await send(on.api, 'default'), 202).delivery_ids).toEqual([]);
    expectError(await send(here, 'default'), 401, 'INVALID_SIGNATURE');
    expectError(await send(on.api, 'pre-prod'), 401, 'INVALID_SIGNATURE');
    expectError(await send(there, 'pre-prod'), 401, 'UNAUTHORIZED');
  });

  it('so a live feed has only its own events', async () => {
    const stream = uniqueName();
    const { body } = await fetch(`${here.url}/events/v1?types=user.live`, {
      headers: { authorization: `Bearer ${here.token}`, accept: 'text/event-stream' },
    });
    for (const api of [on.api, there, here]) await appendEvents(api, stream, 'live', api.url);
    let text = '';
    for await (const chunk of body as unknown as AsyncIterable<Uint8Array>) {
      text += Buffer.from(chunk).toString();
      if (/data: .*\n\n/.test(text)) break;
    }
    expect(JSON.parse(/data: (.*)/.exec(text)?.[1] ?? '')).toMatchObject({
      data: here.url,
      source: '/env/pre-prod/streams/v1',
    });
  });

  it('so an Idempotency-Key counts in each', async () => {
    const [stream, headers] = [uniqueName(), { 'idempotency-key': 'once' }];
    for (const [index, api] of [on.api, here, there].entries()) {
      const { id } = bodyOf(await api.post('/api/entities', entity('keyed', index), headers), 201);
      expect(bodyOf(await api.get(`/api/entities/${id}`)).data).toBe(index);
      expect(
        bodyOf(await api.post(`/streams/v1/${stream}`, events(`name-${index}`), headers), 201).version,
      ).toBe(1);
    }
  });

  it('so each lists its own stores, page by page', async () => {
    const names = ['pre', 'pre-prod', 'pre_prod', 'pre_prod0'];
    for (const api of [on.api, here, there])
      for (const name of names) await api.send('PUT', `/kv/v1/${name}/key`, { body: api.url });
    await there.delete('/kv/v1/pre');
    for (const api of [on.api, here]) {
      const listed = [];
      for (let cursor = ''; cursor !== null;) {
        const page = bodyOf(await api.get(`/kv/v1?limit=1&cursor=${cursor}`));
        listed.push(...page.stores.map(({ name }) => name));
        cursor = page.next_cursor;
      }
      expect(listed.filter((name) => !name.startsWith('hidden'))).toEqual(names);
      expect((await api.get('/kv/v1/pre/key')).text).toBe(api.url);
    }
  });

  it('so annal.internal answers in the environment of the function that asks', async () => {
    const config = {
      kv: 'shared',
      grants: { entities: { '*': 'write' }, streams: { '*': 'write' }, invoke: ['*'] },
    };
    const { ask } = await guestOf(here, config);
    const [callee, onlyThere] = [
      await on.api.create(await prints('default')),
      await on.api.create(await echoes()),
    ];
    await here.create(await prints('here'), { name: callee });
    await on.api.send('PUT', '/kv/v1/shared/key', { body: 'default' });
    const { id } = await createEntity(on.api, 'internal');
    await appendEvents(on.api, 'internal', 'made', 1);

    expect((await ask('POST', `/functions/v1/invoke/${callee}`)).text).toBe('here');
    expectError(await ask('POST', `/functions/v1/invoke/${onlyThere}`), 404, 'FUNCTION_NOT_FOUND');
    expectError(await ask('GET', '/kv/v1/default/key'), 404, 'KEY_NOT_FOUND');
    expectError(await ask('GET', `/api/entities/${id}`), 404, 'ENTITY_NOT_FOUND');
    expect((await ask('GET', '/api/entities?entity_type=internal')).body.entities).toEqual([]);
    expect((await ask('GET', '/streams/v1/internal')).body.entries).toEqual([]);
    for (const path of [
      '/env/default/kv/v1/default/key',
      `/env/default/functions/v1/invoke/${callee}`,
      '/environments/v1',
    ])
      expectError(await ask('GET', path), 403, 'FORBIDDEN');

    await ask('PUT', '/kv/v1/default/key', 'here');
    expect([
      (await here.get('/kv/v1/shared/key')).text,
      (await on.api.get('/kv/v1/shared/key')).text,
    ]).toEqual(['here', 'default']);
    expect((await ask('POST', '/api/entities', entity('internal'))).body.environment_id).toBe(here.id);
    const later = await ask('POST', `/functions/v1/invoke/${callee}`, '', { prefer: 'respond-async' });
    await reaches(here, later.body.delivery_id, { state: 'succeeded' });
  });

  it("so a public function takes another environment's token for none, and sees its own address", async () => {
    const wasm = await printsEnvironment('\n');
    const name = await here.create(wasm, { config: { public: true, io: 'cgi' } });
    const seenBy = async (api: Api) => environmentIn((await api.invoke(name)).text);
    expect(await seenBy(here)).toMatchObject({
      ANNAL_USER_ID: 'ops-1',
      SCRIPT_NAME: `/env/pre-prod/functions/v1/invoke/${name}`,
    });
    expect(await seenBy(on.api.in(here.id, { environments: ['default'] }))).not.toHaveProperty(
      'ANNAL_USER_ID',
    );
  });
});
