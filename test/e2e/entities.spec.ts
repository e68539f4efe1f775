import fc from 'fast-check';
import { sleep } from '#base/async';
import { describeOnPair, useServer } from '../support/annal';
import { bodyOf, expectError, uniqueName } from '../support/api';

describeOnPair('entities', () => {
  const on = useServer();
  const create = async (fields: object = {}, api = on.api.as('developer')) =>
    bodyOf(
      await api.post('/api/entities', { entity_type: 'server', name: 'web', data: { port: 80 }, ...fields }),
      201,
    );
  const at = (version: number) => ({ 'if-match': `"${version}"` });
  const put = (id: string, version: number, fields: object) =>
    on.api.json('PUT', `/api/entities/${id}`, { name: 'web', ...fields }, at(version));
  const rollback = (id: string, version: number, target_version: number) =>
    on.api.post(`/api/entities/${id}/rollback`, { target_version }, at(version));
  const read = async (path: string) => bodyOf(await on.api.get(`/api/entities/${path}`));

  it('keeps every version through an update, a delete and a restoring rollback', async () => {
    const entity = await create({ description: 'front', metadata: { owner: 'ops' } });
    const { id } = entity;
    expect(entity).toEqual({
      id,
      environment_id: 'default',
      entity_type: 'server',
      name: 'web',
      description: 'front',
      data: { port: 80 },
      metadata: { owner: 'ops' },
      current_version: 1,
      created_at: expect.stringMatching(/Z$/),
      created_by: 'developer-1',
      updated_at: entity.created_at,
      is_deleted: false,
    });
    expect((await on.api.get(`/api/entities/${id}`)).headers.get('etag')).toBe('"1"');
    const updated = bodyOf(
      await put(id, 1, { name: 'edge', data: { port: 443 }, metadata: null, change_summary: 'TLS' }),
    );
    expect([updated.description, updated.metadata, updated.created_by]).toEqual(['front', {}, 'developer-1']);
    expect((await read(`${id}/diff?from=1&to=2`)).changes).toEqual([
      { path: '/name', op: 'replace', old: 'web', new: 'edge' },
      { path: '/data/port', op: 'replace', old: 80, new: 443 },
      { path: '/metadata/owner', op: 'remove', old: 'ops' },
    ]);

    bodyOf(await on.api.delete(`/api/entities/${id}`, at(2)), 204);
    expectError(await on.api.get(`/api/entities/${id}`), 404, 'ENTITY_NOT_FOUND');
    expectError(await put(id, 3, { data: 1 }), 404, 'ENTITY_NOT_FOUND');
    expectError(await rollback(id, 3, 3), 409, 'INVALID_ROLLBACK_TARGET');
    expectError(await rollback(id, 3, 9), 404, 'VERSION_NOT_FOUND');
    expect(bodyOf(await rollback(id, 3, 1))).toEqual({
      ...entity,
      current_version: 4,
      updated_at: expect.any(String),
    });

    const versions = await read(`${id}/versions`);
    expect(
      versions.map((v) => [v.version, v.change_type, v.change_summary, v.rollback_to, v.created_by]),
    ).toEqual([
      [4, 'rollback', 'Rolled back to version 1', 1, 'ops-1'],
      [3, 'delete', 'Entity deleted', null, 'ops-1'],
      [2, 'update', 'TLS', null, 'ops-1'],
      [1, 'create', null, null, 'developer-1'],
    ]);
    expect(await read(`${id}/versions/2`)).toMatchObject({
      ...versions[2],
      entity_id: id,
      name: 'edge',
      data: { port: 443 },
    });
    const page = await on.api.get(`/api/entities/${id}/versions?limit=3`);
    const last = await on.api.get(/^<(.*)>; rel="next"$/.exec(page.headers.get('link') ?? '')?.[1] ?? '');
    expect([[...page.body, ...last.body], last.headers.get('link')]).toEqual([versions, null]);
  });

  it('needs If-Match and the right for each write, and lets one of 20 through', async () => {
    const { id } = await create();
    const path = `/api/entities/${id}`;
    expectError(
      await on.api.json('PUT', path, { name: 'a', data: 1 }),
      428,
      'PRECONDITION_REQUIRED',
      'If-Match',
    );
    expectError(await on.api.delete(path), 428, 'PRECONDITION_REQUIRED');
    expectError(await on.api.post(`${path}/rollback`, { target_version: 1 }), 428, 'PRECONDITION_REQUIRED');
    expectError(await on.api.as('viewer').post('/api/entities', {}), 403, 'FORBIDDEN', 'entities.write');
    expectError(await on.api.as('developer').delete(path, at(1)), 403, 'FORBIDDEN', 'version.delete');
    expectError(
      await on.api.as('developer').post(`${path}/rollback`, {}, at(1)),
      403,
      'FORBIDDEN',
      'version.rollback',
    );
    const answers = await Promise.all(Array.from({ length: 20 }, (_, data) => put(id, 1, { data })));
    expect(answers.map(({ status, body }) => [status, body.current_version]).sort()).toEqual([
      [200, 2],
      ...Array(19).fill([409, 2]),
    ]);
    expectError(await on.api.get('/api/entities/not-an-id/versions'), 404, 'ENTITY_NOT_FOUND');
  });

  it('gives any JSON back equal, from the read model and from the log', async () => {
    const awkward = String.raw`{"a.b":1,"$set":{"$ref":"x.y","$id":1},"nul\u0000":"\ud800","__proto__":{"x":1},"_bsontype":"Long","":[null,1e21,9007199254740992]}`;
    const texts = [
      awkward,
      'null',
      `${'['.repeat(63)}${']'.repeat(63)}`,
      ...fc.sample(fc.json({ stringUnit: 'binary' }), 30),
    ];
    for (const text of texts) {
      const body = `{"entity_type":"any","name":"x\\udfff","data":${text}}`;
      const { id } = bodyOf(await on.api.send('POST', '/api/entities', { body }), 201);
      for (const stored of [await read(id), await read(`${id}/versions/1`)]) {
        expect([stored.name, JSON.stringify(stored.data)]).toEqual([
          'x\udfff',
          JSON.stringify(JSON.parse(text)),
        ]);
      }
    }
  });

  it('refuses by name what it could not keep', async () => {
    const post = (data: string) =>
      on.api.send('POST', '/api/entities', { body: `{"entity_type":"t","name":"n","data":${data}}` });
    expectError(await post(`${'['.repeat(64)}${']'.repeat(64)}`), 400, 'VALIDATION_ERROR', '64 levels');
    expectError(await post(`"${'x'.repeat(512 * 1024)}"`), 413, 'PAYLOAD_TOO_LARGE', '512 KiB');
    expectError(
      await on.api.post('/api/entities', { entity_type: 't', name: 'n' }),
      400,
      'VALIDATION_ERROR',
      'data: is required',
    );
    const { id } = bodyOf(await post(`"${'x'.repeat(511 * 1024)}"`), 201);
    expect((await read(id)).data).toHaveLength(511 * 1024);
  });

  it('lists by type, author and time, and audits who changed what', async () => {
    const entity_type = uniqueName('type');
    const author = uniqueName('ci');
    const ids = [];
    for (const api of [on.api, on.api.as('admin', { sub: author }), on.api]) {
      ids.push((await create({ entity_type }, api)).id);
      await sleep(2);
    }
    const then = new Date().toISOString();
    await sleep(2);
    await put(ids[0], 1, { data: 'later' });
    await on.api.as('admin', { sub: author }).delete(`/api/entities/${ids[2]}`, at(1));
    const listed = async (query: string) =>
      (await on.api.all(`/api/entities?entity_type=${entity_type}&${query}`, 'entities')).map((e) => [
        ids.indexOf(e.id),
        e.current_version,
      ]);

    expect(await listed('')).toEqual([
      [0, 2],
      [1, 1],
    ]);
    expect(await listed('include_deleted=true')).toEqual([
      [0, 2],
      [1, 1],
      [2, 2],
    ]);
    expect(await listed(`created_by=${author}`)).toEqual([[1, 1]]);
    expect(await listed(`as_of=${then}`)).toEqual([
      [0, 1],
      [1, 1],
      [2, 1],
    ]);
    const first = bodyOf(await on.api.get(`/api/entities?entity_type=${entity_type}&limit=1`));
    expect(
      bodyOf(await on.api.get(`/api/entities?entity_type=${entity_type}&cursor=${first.next_cursor}`))
        .entities,
    ).toMatchObject([{ id: ids[1] }]);

    const audited = async (query: string) =>
      (await on.api.all(`/audit/v1?actor=${author}&${query}`, 'changes')).map((c) => [c.id, c.event]);
    expect(await audited('kind=entity')).toEqual([
      [ids[2], 'EntityDeleted'],
      [ids[1], 'EntityCreated'],
    ]);
    expect(await audited(`as_of=${then}`)).toEqual([[ids[1], 'EntityCreated']]);
    expect(await audited('kind=function')).toEqual([]);
  });
});
