import { keyedRequestOf } from '../../libs/features/entities/domain/idempotency';
import { newEvent } from '#storage/event-log';
import { describeOnPair, type Server, Site } from '../support/annal';
import { type Api, bodyOf, expectError, uniqueName } from '../support/api';
import { eventually } from '../support/eventually';
import { echoes, prints } from '../support/guests';

describeOnPair('writers on two gateways that started at once', () => {
  let site: Site;
  let gateways: Server[];
  const twenty = <T>(send: (api: Server, index: number) => Promise<T>) =>
    Promise.all(Array.from({ length: 20 }, (_, index) => send(gateways[index % 2], index)));
  const statuses = (answers: { status: number }[]) => answers.map(({ status }) => status).sort();

  beforeAll(async () => {
    site = await Site.create();
    gateways = await Promise.all([site.start('gateway'), site.start('gateway')]);
  });
  afterAll(() => site.destroy());

  it('gives a name to one of 20 deploys', async () => {
    const [name, wasm] = [uniqueName(), await echoes()];
    expect(statuses(await twenty((api) => api.deploy({ name, wasm })))).toEqual([
      201,
      ...Array(19).fill(409),
    ]);
    expect((await gateways[0].read(`${name}/history`)).entries).toHaveLength(1);
  });

  it('lets one of 20 writes with the same If-Match through', async () => {
    const name = await gateways[0].create(await echoes());
    const answers = await twenty((api, index) =>
      api.patch(name, { description: `${index}` }, { 'if-match': '"1"' }),
    );
    expect(statuses(answers)).toEqual([200, ...Array(19).fill(409)]);
    expect(await gateways[1].read(name)).toEqual({
      ...answers.find(({ status }) => status === 200)?.body,
      url: `${gateways[1].url}/functions/v1/invoke/${name}`,
    });
  });

  it('keeps all of 20 patches of different keys', async () => {
    const name = await gateways[0].create(await echoes());
    const answers = await twenty((api, index) =>
      api.patch(name, { config: { environment: { [`K${index}`]: index } } }),
    );
    expect(new Set(answers.map((answer) => bodyOf(answer).version)).size).toBe(20);
    expect((await gateways[1].read(`${name}?reveal=true`)).config.environment).toEqual(
      Object.fromEntries(answers.map((_, index) => [`K${index}`, `${index}`])),
    );
  });

  it('runs a change at once where it was made, and soon on the other gateway', async () => {
    const name = await gateways[0].create(await prints('v1'));
    for (const text of ['v2', 'v3', 'v4']) {
      const { version } = bodyOf(await gateways[0].register(name, { wasm: await prints(text) }));
      expect((await gateways[0].invoke(name)).text).toBe(text);
      expect((await gateways[1].read(name)).version).toBe(version);
      await eventually(async () => expect((await gateways[1].invoke(name)).text).toBe(text));
    }
  });

  it('counts the invocations of both', async () => {
    const name = await gateways[0].create(await echoes());
    await eventually(async () => bodyOf(await gateways[1].invoke(name)));
    await twenty((api) => api.invoke(name));
    await eventually(async () => expect((await gateways[0].read(name)).invocation_count).toBe(21));
    expect(await gateways[1].all(`/functions/v1/${name}/invocations`, 'invocations')).toHaveLength(21);
  });

  describe('with an Idempotency-Key', () => {
    const keyed = (key: string) => ({ 'idempotency-key': key });
    const events = (data: unknown) => ({ events: ['first', 'second'].map((name) => ({ name, data })) });
    const entriesOf = async (path: string) => bodyOf(await gateways[1].get(`${path}?limit=200`)).entries;

    it('create one entity, and go on giving the first answer', async () => {
      const entity = { entity_type: uniqueName('type'), name: 'n', data: 1 };
      const create = (api: Api, data = 1) => api.post('/api/entities', { ...entity, data }, keyed('k'));
      const answers = await twenty((api) => create(api));
      const first = bodyOf(answers[0], 201);
      const at = `/api/entities/${first.id}`;
      expect(await gateways[0].all(`/api/entities?entity_type=${entity.entity_type}`, 'entities')).toEqual([
        first,
      ]);
      expect((await gateways[0].delete(at, { 'if-match': '1' })).status).toBe(204);
      for (const { status, headers, body } of [...answers, await create(gateways[1])])
        expect([status, headers.get('etag'), headers.get('location'), body]).toEqual([201, '"1"', at, first]);
      expectError(await create(gateways[1], 2), 409, 'IDEMPOTENCY_CONFLICT', first.id);
      expect(bodyOf(await create(gateways[1].as('developer')), 201).id).not.toBe(first.id);
    });

    it('append each request once, among other writers', async () => {
      const path = `/streams/v1/${uniqueName()}`;
      const append = (api: Api, key: number) => api.post(path, events(key), keyed(`k${key}`));
      const keyOf = (index: number) => Math.floor(index / 4);
      const [answers] = await Promise.all([
        twenty((api, index) => append(api, keyOf(index))),
        twenty((api) => api.post(path, events('x'.repeat(5000)))),
      ]);
      const entries = await entriesOf(path);
      expect(entries).toHaveLength(2 * (5 + 20));
      for (const [index, answer] of answers.entries()) {
        const { version, ...rest } = entries.find(({ data }: { data: unknown }) => data === keyOf(index));
        expect(bodyOf(answer, 201)).toEqual({ version });
        expect(rest).not.toHaveProperty('idempotency');
      }
      expect((await append(gateways[1], 0)).body).toEqual(answers[0].body);
    });

    it('let one of 20 unlike requests have the key', async () => {
      const path = `/streams/v1/${uniqueName()}`;
      const answers = await twenty((api, index) => api.post(path, events(index), keyed('k')));
      expect(answers.map(({ body }) => body.code).sort()).toEqual([
        ...Array(19).fill('IDEMPOTENCY_CONFLICT'),
        undefined,
      ]);
      expect(await entriesOf(path)).toHaveLength(2);
    });

    it('repeat an append whose expected version has passed, and keep the key of a refused one', async () => {
      const path = `/streams/v1/${uniqueName()}`;
      const append = (api: Api, expected_version: number, key = 'k') =>
        api.post(path, { ...events(1), expected_version }, keyed(key));
      expectError(await append(gateways[0], 7), 409, 'VERSION_CONFLICT');
      for (const answer of await twenty((api) => append(api, 0)))
        expect(bodyOf(answer, 201)).toEqual({ version: 2 });
      expectError(await append(gateways[0], 2), 409, 'IDEMPOTENCY_CONFLICT', 'version 2');
      expectError(await append(gateways[0], 2, 'k'.repeat(256)), 400, 'VALIDATION_ERROR', '1 to 255');
    });

    it('finish an append that a crash cut off after its key was noted', async () => {
      const stream = uniqueName();
      const path = `/streams/v1/${stream}`;
      const { key } = keyedRequestOf('k', ['append', stream, 'ops-1'], null);
      await site.withStores(({ log }) =>
        log.append(`ironflow:append-key:${key}`, 0, [newEvent('AppendKeyNoted', { after_version: 0 })]),
      );
      bodyOf(await gateways[0].post(path, { events: Array(450).fill({ name: 'other', data: 0 }) }), 201);
      for (const answer of await twenty((api) => api.post(path, events(1), keyed('k'))))
        expect(bodyOf(answer, 201)).toEqual({ version: 452 });
    });
  });
});
