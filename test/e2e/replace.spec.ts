import { useServer } from '../support/annal';
import { bodyOf, expectError, uniqueName } from '../support/api';
import { prints } from '../support/guests';

describe('PUT with replace and dry_run', () => {
  const server = useServer();
  const settings = {
    description: 'Old',
    trigger: { Webhook: { secret: 'hook-secret' } },
    config: { timeout: 20, environment: { KEPT: 'kept-secret', GONE: 'gone-secret' } },
  };

  it('resets what is left out, but keeps the binary, the status and a masked secret', async () => {
    const { api } = server;
    const name = await api.create(await prints('one'), settings);
    const { wasm_hash } = bodyOf(await api.patch(name, { status: 'paused' }));
    const parts = { config: { environment: { KEPT: '***' } } };
    bodyOf(await api.register(`${name}?replace=true`, parts));
    bodyOf(await api.register(`${name}?replace=true`, parts));
    const stored = await api.read(`${name}?reveal=true`);
    expect(stored).toMatchObject({
      version: 3,
      wasm_hash,
      status: 'paused',
      description: '',
      trigger: 'Http',
    });
    expect([stored.config.timeout, stored.config.environment]).toEqual([10, { KEPT: 'kept-secret' }]);
  });

  it('answers with the masked changes, and stores nothing', async () => {
    const { api } = server;
    const [name, fresh] = [await api.create(await prints('one'), settings), uniqueName()];
    const config = { timeout: 5, environment: { KEPT: 'new-secret' } };
    expect(bodyOf(await api.register(`${name}?dry_run=true`, { config }))).toEqual({
      exists: true,
      current_version: 1,
      changes: expect.arrayContaining([
        { op: 'replace', path: '/config/timeout', old: 20, new: 5 },
        { op: 'replace', path: '/config/environment/KEPT', old: '***', new: '***' },
      ]),
    });
    expect(bodyOf(await api.register(`${name}?dry_run=true`, settings)).changes).toEqual([]);
    expect((await api.read(name)).version).toBe(1);

    const creation = await api.register(`${fresh}?dry_run=true`, { wasm: await prints('two'), ...settings });
    expect(bodyOf(creation)).toMatchObject({ exists: false, current_version: 0 });
    expect(creation.text).toContain('"KEPT":"***"');
    expect(creation.text).not.toContain('-secret');
    expectError(await api.get(`/functions/v1/${fresh}/history`), 404, 'FUNCTION_NOT_FOUND');
  });

  it('refuses a dry run as it would the write', async () => {
    const { api } = server;
    const path = `${await api.create(await prints('one'))}?dry_run=true`;
    expectError(await api.register(path, { wasm: Buffer.from('text') }), 400, 'INVALID_WASM');
    expectError(await api.register(path, settings, { 'if-match': '"0"' }), 409, 'VERSION_CONFLICT');
    expectError(await api.register(`${path}&strict=true`, settings), 400, 'VALIDATION_ERROR', 'needs verify');
  });
});
