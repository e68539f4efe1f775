import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { DataFolder } from '#platform/data-folder';
import { findCredentials } from './credentials';
import { findTarget } from './target';

// These only decide where a request would go. None is sent.
describe('the choice of address and token', () => {
  const cwd = mkdtempSync(path.join(tmpdir(), 'annal-target-'));
  const folder = new DataFolder(path.join(cwd, '.annal'));
  folder.key('jwt.key');
  folder.announce('http://127.0.0.1:4100');
  afterAll(() => rmSync(cwd, { recursive: true }));
  const credentialsFor = (env: NodeJS.ProcessEnv) => findCredentials(findTarget(env, cwd), env);

  it.each([
    [{ ANNAL_URL: 'https://annal.test/base/', ANNAL_PORT: '1' }, 'https://annal.test/base'],
    [{ ANNAL_PORT: '4200' }, 'http://127.0.0.1:4200'],
    [{ ANNAL_HOST: '0.0.0.0' }, 'http://127.0.0.1:8080'],
    [{ ANNAL_HOST: '::1', ANNAL_PORT: '4200' }, 'http://[::1]:4200'],
    [{ ANNAL_PORT: '0', ANNAL_URL: '' }, 'http://127.0.0.1:4100'],
    [{}, 'http://127.0.0.1:4100'],
    [{ ANNAL_DATA_DIR: 'absent' }, 'http://127.0.0.1:8080'],
  ])('with %j is %s', (env, url) => expect(findTarget(env, cwd).url).toBe(url));

  it.each([{ ANNAL_URL: 'localhost:8080' }, { ANNAL_PORT: 'http' }, { ANNAL_HOST: 'a b' }])(
    'names the setting in %j',
    (env) => expect(() => findTarget(env, cwd)).toThrow(Object.keys(env)[0]),
  );

  it.each([
    { ANNAL_URL: 'https://annal.test' },
    { ANNAL_URL: 'http://127.0.0.1.annal.test' },
    { ANNAL_HOST: 'annal.test' },
  ])("signs nothing with the folder's key for %j", async (env) => {
    expect(() => credentialsFor(env)).toThrow('is on another machine');
    expect(await credentialsFor({ ...env, ANNAL_JWT_SECRET: 'k'.repeat(32) }).token()).toMatch(/^ey/);
    expect(await credentialsFor({ ...env, ANNAL_TOKEN: 'Bearer given\r\n' }).token()).toBe('given');
  });

  it('names the issuer and audience only when they do not describe an identity provider', async () => {
    const env = { ANNAL_URL: 'http://localhost:4100', ANNAL_JWT_ISSUER: 'me', ANNAL_JWT_AUDIENCE: 'you' };
    const claims = async (more = {}) =>
      JSON.parse(
        Buffer.from(
          (await credentialsFor({ ...env, ...more }).token()).split('.')[1]!,
          'base64url',
        ).toString(),
      );
    expect(await claims()).toMatchObject({ iss: 'me', aud: 'you', role: 'admin' });
    expect(await claims({ ANNAL_JWKS_URL: 'https://keys.test' })).not.toHaveProperty('iss');
  });
});
