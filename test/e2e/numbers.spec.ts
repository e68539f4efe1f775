import path from 'node:path';
import fc from 'fast-check';
import { describeOnPair, Site, useServer } from '../support/annal';
import { type Api, bodyOf, uniqueName } from '../support/api';
import { eventually } from '../support/eventually';
import { environmentIn, printsEnvironment } from '../support/guests';
import { jsonWithNumbers, ODD_NUMBERS } from '../support/json-numbers';
import { deliveriesOf, listener, onTable } from './triggers/support';

const DATA = `[${[...ODD_NUMBERS, ...fc.sample(jsonWithNumbers, 300)].join()}]`;
const CONTENT = `"data":${DATA},"metadata":{"rate":1.50}`;

describeOnPair('numbers in any spelling', () => {
  const on = useServer();
  const send = async (method: string, to: string, body: string, version?: number) => {
    const answer = await on.api.send(method, to, {
      body,
      headers: version ? { 'if-match': `${version}` } : {},
    });
    expect([answer.status < 300, answer.body.message]).toEqual([true, undefined]);
    return answer;
  };
  const create = (type: string, content = CONTENT) =>
    send('POST', '/api/entities', `{"entity_type":"${type}","name":"n",${content}}`);
  const append = (stream: string, data = DATA) =>
    send(
      'POST',
      `/streams/v1/${stream}`,
      `{"expected_version":0.0,"events":[{"name":"${stream}","data":${data}}]}`,
    );
  const textOf = async (to: string, api: Api = on.api) => (await api.get(to)).text;
  const inputOf = (name: string) =>
    eventually(async () => textOf(`/deliveries/v1/${(await deliveriesOf(on.api, name))[0].id}/payload`));

  it("stay in an entity's reads, history, diff and rollback", async () => {
    const type = uniqueName('type');
    const created = await create(type);
    const at = `/api/entities/${created.body.id}`;
    expect(created.text).toContain(CONTENT);
    for (const read of [at, `/api/entities?entity_type=${type}`])
      expect(await textOf(read)).toContain(CONTENT);

    const edited = DATA.replace('1.000000000000000001', '1.000000000000000002').replace(',1.0,', ',1,');
    expect((await send('PUT', at, `{"name":"n","data":${edited}}`, 1)).text).toContain('{"rate":1.50}');
    expect(await textOf(`${at}/diff?from=1&to=2`)).toContain(
      '"changes":[{"path":"/data/0","op":"replace","old":1.000000000000000001,"new":1.000000000000000002},' +
        '{"path":"/data/6","op":"replace","old":1.0,"new":1}]',
    );
    expect((await on.api.delete(at, { 'if-match': '2' })).status).toBe(204);
    expect(await textOf(`${at}/versions/3`)).toContain(edited);
    expect((await send('POST', `${at}/rollback`, '{"target_version":1.0}', 3)).text).toContain(CONTENT);
    const then = `/api/entities?entity_type=${type}&as_of=${created.body.created_at}`;
    for (const read of [at, `${at}/versions/1`, then]) expect(await textOf(read)).toContain(CONTENT);
  });

  it('stay when they are the whole value, or one of very many', async () => {
    for (const data of ['1e400', '-0', `[${'1.0,'.repeat(99_999)}9007199254740993]`]) {
      const { id } = (await create('t', `"data": ${data.replaceAll(',', ', ')}`)).body;
      expect((await textOf(`/api/entities/${id}`)).includes(`"data":${data},`)).toBe(true);
    }
  });

  it('stay in a stream, both feeds, and the inputs of triggers', async () => {
    const [type, stream] = [uniqueName('type'), uniqueName('stream')];
    const onEntity = await listener(on.api, onTable(type));
    const onEvent = await listener(on.api, { Event: { type: `user.${stream}` } });
    await create(type);
    await append(stream);
    expect(await inputOf(onEntity)).toContain(CONTENT);
    const feed = `/events/v1?types=user.${stream}&after=`;
    for (const text of [await inputOf(onEvent), await textOf(`/streams/v1/${stream}`), await textOf(feed)])
      expect(text).toContain(`"data":${DATA}`);

    const headers = { authorization: `Bearer ${on.api.token}`, accept: 'text/event-stream' };
    let live = '';
    for await (const text of (await fetch(on.api.url + feed, { headers })).body!.pipeThrough(
      new TextDecoderStream(),
    ))
      if ((live += text).endsWith('}\n\n')) break;
    expect(live).toContain(`"data":${DATA}`);
  });

  it.each([
    '{"table":"TABLE","operation":"INSERT","new":ROW}',
    '{"type":"INSERT","table":"TABLE","record":ROW,"old_record":null}',
    '[{"payload":{"op":"c","ts_ms":1e400,"source":{"table":"TABLE","lsn":1E3},"after":ROW}}]',
  ])('stay in the posted change %s', async (shape) => {
    const table = uniqueName('table');
    const name = await listener(on.api, onTable(table));
    await send(
      'POST',
      '/functions/v1/changes',
      shape.replace('TABLE', table).replace('ROW', () => `{"a": ${DATA}}`),
    );
    expect(await inputOf(name)).toContain(`"old":null,"new":{"a":${DATA}},`);
  });

  it('reach a guest as they were written in its environment', async () => {
    const name = await on.api.create(await printsEnvironment(), {
      config: '{"timeout": 5.0, "environment": {"API_VERSION": 3.10, "ID": 9007199254740993, "ON": true}}',
    });
    await send('PATCH', `/functions/v1/${name}`, '{"config": {"environment": {"BIG": 1E400, "ZERO": -0}}}');
    expect(environmentIn((await on.api.invoke(name)).text)).toMatchObject({
      API_VERSION: '3.10',
      ID: '9007199254740993',
      ON: 'true',
      BIG: '1E400',
      ZERO: '-0',
    });
  });

  it('stay through an export and an import, as idempotency keys do', async () => {
    const stream = uniqueName('stream');
    const { id } = bodyOf(await create('t'), 201);
    await append(stream);
    const keyed = async (api: Api) =>
      bodyOf(
        await api.post(
          `/streams/v1/${stream}`,
          { events: [{ name: 'e', data: 1 }] },
          { 'idempotency-key': 'k' },
        ),
        201,
      );
    const first = await keyed(on.api);
    const archive = path.join(on.site.folder, 'numbers.tar.gz');
    expect(await on.site.run(['export', archive])).toMatchObject({ code: 0 });
    const copy = await Site.create({}, 'embedded');
    try {
      expect(await copy.run(['import', archive])).toMatchObject({ code: 0 });
      const api = await copy.start('gateway');
      expect(await textOf(`/api/entities/${id}`, api)).toContain(CONTENT);
      expect(await textOf(`/streams/v1/${stream}`, api)).toContain(`"data":${DATA}`);
      expect(await keyed(api)).toEqual(first);
    } finally {
      await copy.destroy();
    }
  });
});
