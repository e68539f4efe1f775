import { execFileSync } from 'node:child_process';
import path from 'node:path';
import { describeOnPair, Site, useServer } from '../../support/annal';
import { type Api, bodyOf, expectError, uniqueName } from '../../support/api';
import { eventually } from '../../support/eventually';
import { echoes, fails, logsInput, prints } from '../../support/guests';
import { appendEvents, createEntity, enqueue, inputsOf, reaches } from '../triggers/support';

const promote = (api: Api, name: string, body: object, query = '') =>
  api.post(`/functions/v1/${name}/promote${query}`, body);

describeOnPair('environments', () => {
  const on = useServer();

  it('are created, listed for those who may use them, deleted when empty, and brought back', async () => {
    const { api } = on;
    const created = bodyOf(await api.post('/environments/v1', { id: 'qa', description: 'Tests' }), 201);
    expect(created).toMatchObject({ id: 'qa', description: 'Tests', created_by: 'ops-1' });
    for (const id of ['qa', 'default'])
      expectError(await api.post('/environments/v1', { id }), 409, 'NAME_TAKEN');
    expectError(await api.post('/environments/v1', { id: 'Q:A' }), 400, 'VALIDATION_ERROR', 'id');
    const limited = api.as('admin', { environments: ['qa', 'missing'] });
    for (const other of [api.as('developer'), limited]) {
      expectError(await other.post('/environments/v1', { id: 'more' }), 403, 'FORBIDDEN');
      expectError(await other.delete('/environments/v1/qa'), 403, 'FORBIDDEN');
    }
    expect(await limited.all('/environments/v1', 'environments')).toEqual([created]);
    const first = bodyOf(await api.get('/environments/v1?limit=1'));
    expect(first.environments).toMatchObject([{ id: 'default' }]);
    expect(bodyOf(await api.get(`/environments/v1?cursor=${first.next_cursor}`))).toEqual({
      environments: [created],
      next_cursor: null,
    });

    const qa = api.in('qa');
    const name = uniqueName();
    expect((await qa.deploy({ name, wasm: await echoes() })).headers.get('location')).toBe(
      `/env/qa/functions/v1/${name}`,
    );
    const { id } = await createEntity(qa, 'kept');
    expectError(await api.delete('/environments/v1/qa'), 409, 'INVALID_STATE', name);
    expectError(await api.delete('/environments/v1/default'), 409, 'INVALID_STATE', 'default');
    await qa.delete(`/functions/v1/${name}`);
    expect((await api.delete('/environments/v1/qa')).status).toBe(204);
    for (const answer of [
      await qa.get(`/api/entities/${id}`),
      await qa.invoke(name),
      await api.delete('/environments/v1/qa'),
      await api.in('No%3A').get('/functions/v1'),
    ])
      expectError(answer, 404, 'ENVIRONMENT_NOT_FOUND');

    await api.createEnvironment('qa');
    bodyOf(await qa.get(`/api/entities/${id}`));
    bodyOf(await qa.rollback(name, 1));
    expect((await qa.invoke(name, 'back')).text).toBe('back');
  });

  it('never lose a function that is deployed while they are deleted', async () => {
    const wasm = await echoes();
    for (let round = 0; round < 6; round++) {
      const racing = await on.api.createEnvironment();
      const deploying = racing.deploy({ name: 'racer', wasm });
      for (let wait = 0; wait < round; wait++) await on.api.get('/healthz');
      const [deployed] = await Promise.all([deploying, on.api.delete(`/environments/v1/${racing.id}`)]);
      expect((await racing.get('/functions/v1/racer')).status).toBe(deployed.status === 201 ? 200 : 404);
    }
  });

  it('take a new function by promotion with its config, but none of its secrets', async () => {
    const production = await on.api.createEnvironment();
    const config = { timeout: 7, environment: { KEY: 'of default', DEBUG: '1' } };
    const name = await on.api.create(await prints('one'), {
      description: 'Hook',
      trigger: { Webhook: { secret: 'of default' } },
      config,
    });
    const refused = await promote(production, name, {
      from: 'default',
      config: { environment: { DEBUG: null } },
    });
    expectError(refused, 409, 'MISSING_SECRETS', 'config.environment.KEY, trigger.Webhook.secret');
    expect(refused.body.missing).toEqual(['config.environment.KEY', 'trigger.Webhook.secret']);
    expectError(await production.get(`/functions/v1/${name}`), 404, 'FUNCTION_NOT_FOUND');

    const trigger = { Webhook: { secret: 'own' } };
    bodyOf(
      await promote(production, name, {
        from: 'default',
        trigger,
        config: { environment: { KEY: 'own', DEBUG: null } },
      }),
      201,
    );
    const promoted = await production.read(`${name}?reveal=true`);
    expect(promoted).toMatchObject({
      description: 'Hook',
      trigger,
      config: { timeout: 7 },
      webhook_url: `${production.url}/functions/v1/webhook/${name}`,
    });
    expect(promoted.config.environment).toEqual({ KEY: 'own' });
    expect((await production.invoke(name)).text).toBe('one');
  });

  it('take only the binary into a function that exists, verified against their own recordings', async () => {
    const [staging, production] = [await on.api.createEnvironment(), await on.api.createEnvironment()];
    const name = await production.create(await prints('one'), {
      config: { timeout: 3, record: true, environment: { KEY: 'own' } },
    });
    await staging.create(await prints('\ntwo'), { name, config: { timeout: 9, io: 'cgi' } });
    bodyOf(await staging.register(name, { wasm: await fails('broken') }));
    await production.invoke(name);
    await eventually(async () => expect((await production.read(name)).invocation_count).toBe(1));

    const from = staging.id;
    expectError(await promote(production, name, { from }, '?verify'), 409, 'REPLAY_REGRESSION');
    const promoted = bodyOf(
      await promote(production, name, { from, version: 1, change_reason: 'Release' }, '?verify'),
    );
    expect(promoted).toMatchObject({
      version: 2,
      config: { timeout: 3, io: 'cgi', environment: { KEY: expect.any(String) } },
    });
    expect(await production.read(`${name}/history/2`)).toMatchObject({
      change_reason: 'Release',
      promoted_from: { environment_id: from, version: 1 },
      verified: { recordings: 1 },
    });
    expect((await production.invoke(name)).text).toBe('two');
    expect(bodyOf(await promote(production, name, { from, version: 1 })).version).toBe(2);

    expectError(
      await promote(on.api.in(production.id, { environments: [production.id] }), name, { from }),
      403,
      'FORBIDDEN',
      from,
    );
    expectError(
      await promote(on.api.in(production.id, { role: 'none', permissions: ['functions.write'] }), name, {
        from,
      }),
      403,
      'FORBIDDEN',
      'read',
    );
    expectError(await promote(production, name, { from: 'missing' }), 404, 'ENVIRONMENT_NOT_FOUND');
    expectError(
      await promote(production, name, { from: 'default' }),
      404,
      'FUNCTION_NOT_FOUND',
      'in default',
    );
    expectError(await promote(production, name, { from, version: 9 }), 404, 'VERSION_NOT_FOUND');
    expectError(
      await promote(production, name, { from: production.id }),
      400,
      'VALIDATION_ERROR',
      'rollback',
    );
    await staging.delete(`/functions/v1/${name}`);
    expectError(await promote(production, name, { from, version: 3 }), 400, 'VALIDATION_ERROR', 'deletion');
  });

  it('come through an export, in a format that older releases refuse', async () => {
    const staging = await on.api.createEnvironment();
    const name = await staging.create(await logsInput(), {
      trigger: { Event: { type: 'user.moved' } },
      config: { environment: { KEY: 'sealed' } },
    });
    const large = await staging.create(await prints('ok'));
    const delivery = await enqueue(staging, large, 'x'.repeat(20_000));
    await reaches(staging, delivery, { state: 'succeeded' });
    await appendEvents(staging, 'moves', 'moved', 1);
    await inputsOf(staging, name, 1);
    await staging.send('PUT', '/kv/v1/store/key', { body: 'value' });
    const archive = path.join(on.site.folder, 'all.tar.gz');
    expect(await on.site.run(['export', archive])).toMatchObject({ code: 0 });
    expect(
      JSON.parse(execFileSync('tar', ['-xzOf', archive, 'manifest.json']).toString()).format_version,
    ).toBe(3);

    const copy = await Site.create({}, 'embedded');
    try {
      expect(await copy.run(['import', archive])).toMatchObject({ code: 0, stderr: '' });
      const moved = (await copy.start()).in(staging.id);
      expect((await moved.read(`${name}?reveal=true`)).config.environment).toEqual({ KEY: 'sealed' });
      expect((await moved.get(`/deliveries/v1/${delivery}/payload`)).bytes).toHaveLength(20_000);
      expect(bodyOf(await moved.get('/kv/v1')).stores).toMatchObject([{ name: 'store', keys: 1 }]);
      await appendEvents(moved, 'moves', 'moved', 2);
      expect(await inputsOf(moved, name, 2)).toMatchObject([{ data: 1 }, { data: 2 }]);
      expect(await on.site.run(['verify'])).toMatchObject({ code: 0 });
    } finally {
      await copy.destroy();
    }
  });
});
