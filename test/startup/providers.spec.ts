import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { tokenFor, useSite } from '../support/annal';
import { Api, bodyOf, expectError } from '../support/api';

// The providers are not real: each token is shaped as that provider's documentation shows, and signed here.
const PROVIDERS = [
  {
    provider: 'Keycloak',
    settings: { ANNAL_JWT_ROLE_CLAIM: 'realm_access.roles' },
    claims: { aud: ['account', 'annal'], realm_access: { roles: ['offline_access', 'viewer', 'invoker'] } },
    role: 'viewer',
    rights: ['read', 'functions.invoke', 'changes.post'],
  },
  {
    provider: "Keycloak, with a client's roles",
    settings: { ANNAL_JWT_ROLE_CLAIM: 'resource_access.annal.example.roles' },
    claims: { aud: 'annal', role: 'admin', resource_access: { 'annal.example': { roles: ['viewer'] } } },
    role: 'viewer',
    rights: ['read'],
  },
  {
    provider: 'Auth0',
    settings: { ANNAL_JWT_ROLE_CLAIM: 'https://annal.example.com/roles' },
    claims: {
      aud: ['annal'],
      'https://annal.example.com/roles': ['viewer'],
      permissions: ['version.delete', 'x:y'],
    },
    role: 'viewer',
    rights: ['read', 'version.delete'],
  },
  {
    provider: 'Cognito',
    settings: {
      ANNAL_JWT_ROLE_CLAIM: 'cognito:groups',
      ANNAL_JWT_ROLE_MAP: 'On Call = viewer, deployers=developer',
    },
    claims: {
      client_id: 'annal',
      token_use: 'access',
      'cognito:groups': ['On Call', 'admin'],
      permissions: ['secrets.reveal'],
    },
    role: 'viewer',
    rights: ['read'],
  },
  {
    provider: 'Entra',
    settings: { ANNAL_JWT_ROLE_CLAIM: 'scp', ANNAL_JWT_ROLE_MAP: 'Annal.Read=viewer,Annal.Call=invoker' },
    claims: { aud: 'annal', tid: 't-1', scp: 'User.Read Annal.Call Annal.Read' },
    role: 'viewer',
    rights: ['read', 'functions.invoke', 'changes.post'],
  },
];

describe("an identity provider's tokens", () => {
  const on = useSite();
  const keySet = createServer();
  let keys: Awaited<ReturnType<typeof generateKeyPair>>;
  let ANNAL_JWKS_URL: string;

  beforeAll(async () => {
    keys = await generateKeyPair('RS256');
    const body = JSON.stringify({ keys: [{ ...(await exportJWK(keys.publicKey)), kid: 'k1', use: 'sig' }] });
    await once(keySet.on('request', (_, response) => response.end(body)).listen(0, '127.0.0.1'), 'listening');
    ANNAL_JWKS_URL = `http://127.0.0.1:${(keySet.address() as AddressInfo).port}/keys`;
  });
  afterAll(() => keySet.close().closeAllConnections());

  const now = () => Math.floor(Date.now() / 1000);
  const start = (settings: object) =>
    on.site.start('gateway', { ANNAL_JWKS_URL, ANNAL_JWT_AUDIENCE: 'annal', ...settings });
  async function ask({ url }: Api, claims: object) {
    const token = new SignJWT({ sub: 'sso-1', exp: now() + 600, ...claims }).setProtectedHeader({
      alg: 'RS256',
      kid: 'k1',
    });
    return new Api(url, await token.sign(keys.privateKey)).get('/whoami/v1');
  }

  it.each(PROVIDERS)(
    'give the rights of their roles: $provider',
    async ({ settings, claims, role, rights }) => {
      const api = await start(settings);
      const caller = bodyOf(await ask(api, claims));
      expect([caller.role, caller.rights.sort()]).toEqual([role, rights.sort()]);
      expectError(
        await ask(api, { ...claims, aud: 'another', client_id: 'annal' }),
        401,
        'UNAUTHORIZED',
        'aud',
      );
      expectError(await ask(api, { aud: 'annal' }), 401, 'UNAUTHORIZED', settings.ANNAL_JWT_ROLE_CLAIM);
      expect(bodyOf(await api.get('/whoami/v1')).role).toBe('admin');
    },
  );

  it("may be signed with the shared key, as Supabase's are, and Annal's own still work", async () => {
    const { url } = await on.site.start('gateway', {
      ANNAL_JWT_AUDIENCE: 'authenticated',
      ANNAL_JWT_ROLE_CLAIM: 'app_metadata.team',
      ANNAL_JWT_ROLE_MAP: 'platform=developer',
    });
    const roleOf = async (claims: object) =>
      bodyOf(await new Api(url, tokenFor({ aud: 'authenticated', ...claims })).get('/whoami/v1')).role;
    expect(await roleOf({ role: 'authenticated', app_metadata: { team: 'platform' } })).toBe('developer');
    expect(
      await roleOf({ role: 'admin', app_metadata: { team: 'admin' }, user_metadata: { team: 'platform' } }),
    ).toBeNull();
    expect(await roleOf({ role: 'admin' })).toBe('admin');
  });

  it("may start up to a minute ahead of the server's clock, but end on time", async () => {
    const api = await start({});
    const at = (times: object) => ask(api, { aud: 'annal', role: 'viewer', ...times });
    bodyOf(await at({ nbf: now() + 30, iat: now() + 30 }));
    expectError(await at({ nbf: now() + 300 }), 401, 'UNAUTHORIZED', 'nbf');
    expectError(await at({ iat: now() + 300 }), 401, 'UNAUTHORIZED', 'iat');
    expectError(await at({ exp: now() - 5 }), 401, 'UNAUTHORIZED', 'expired');
  });

  it('need an audience for roles, and get a warning without one', async () => {
    for (const [name, value] of [
      ['ANNAL_JWT_ROLE_CLAIM', 'roles'],
      ['ANNAL_JWT_ROLE_MAP', 'a=admin'],
    ]) {
      const { code, stderr } = await on.site.run(['serve'], { ANNAL_JWKS_URL, [name]: value });
      expect([code, stderr]).toEqual([1, expect.stringContaining(`${name} needs ANNAL_JWT_AUDIENCE`)]);
    }
    const api = await start({ ANNAL_JWT_AUDIENCE: undefined });
    expect(api.process.stderr).toContain('without ANNAL_JWT_AUDIENCE');
  });
});
