import { once } from 'node:events';
import { mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import path from 'node:path';
import Database from 'better-sqlite3';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { newEvent } from '#storage/event-log';
import { tokenFor, useSite } from '../support/annal';
import { Api, bodyOf, expectError } from '../support/api';
import { eventually } from '../support/eventually';
import { echoes } from '../support/guests';

describe('start-up', () => {
  const on = useSite();
  const refusal = async (env: Record<string, string | undefined>, cause: string | RegExp) => {
    const { code, stderr } = await on.site.run(['serve'], env);
    expect([code, stderr]).toEqual([1, expect.stringMatching(cause)]);
    expect(stderr).not.toMatch(/^\s+at /m);
  };

  it('names every setting that is wrong, without its value', async () => {
    const wrong = {
      ANNAL_PORT: 'eighty',
      ANNAL_JWT_SECRET: 'too-short',
      ANNAL_JWKS_URL: 'keys.example',
      ANNAL_MONGO_URL: 'postgres://user:too-short@db',
      ANNAL_RETENTION: 'month',
      ANNAL_OUTBOUND_ALLOWED_RANGES: 'everywhere',
    };
    const { code, stderr } = await on.site.run(['serve'], wrong);
    expect([code, Object.keys(wrong).filter((name) => !stderr.includes(name))]).toEqual([1, []]);
    expect(stderr).not.toContain('too-short');
  });

  it('needs its keys set once a store is shared', async () => {
    const shared = { ANNAL_MONGO_URL: 'mongodb://127.0.0.1/annal' };
    await refusal({ ...shared, ANNAL_SECRET_KEY: '' }, 'ANNAL_SECRET_KEY is required');
    await refusal({ ...shared, ANNAL_JWT_SECRET: '' }, 'ANNAL_JWT_SECRET or ANNAL_JWKS_URL');
  });

  it('stops on SIGTERM while it waits for a store', async () => {
    const hangsUp = createServer().on('connection', (socket) => socket.destroy());
    await once(hangsUp.listen(0, '127.0.0.1').unref(), 'listening');
    const ANNAL_EVENTSTORE_URL = `esdb://127.0.0.1:${(hangsUp.address() as AddressInfo).port}?tls=false`;
    const waiting = on.site.spawn(['serve'], { ANNAL_EVENTSTORE_URL, ANNAL_STORE_WAIT: '1h' });
    await eventually(() => expect(waiting.stderr).toContain('Waiting for a store'));
    expect(await waiting.stop()).toBe(0);
    hangsUp.close();
  });

  it('says when its port or its folder cannot be used', async () => {
    await refusal({ ANNAL_PORT: new URL((await on.site.start()).url).port }, /ANNAL_PORT.*in use/);
    writeFileSync(path.join(on.site.folder, 'file'), '');
    await refusal({ ANNAL_DATA_DIR: 'file' }, 'ANNAL_DATA_DIR');
  });

  it('generates one private pair of keys for processes that start at once', async () => {
    mkdirSync(on.site.dataDir, { mode: 0o755 });
    const unset = { ANNAL_JWT_SECRET: undefined, ANNAL_SECRET_KEY: undefined };
    const servers = await Promise.all([1, 2, 3].map(() => on.site.start('gateway', unset)));
    const keyFile = path.join(on.site.dataDir, 'jwt.key');
    expect([on.site.dataDir, keyFile].map((file) => statSync(file).mode & 0o777)).toEqual([0o700, 0o600]);
    const token = tokenFor({ role: 'admin' }, readFileSync(keyFile, 'utf8').trim());
    const [first, ...others] = servers.map(({ url }) => new Api(url, token));
    const name = await first.create(await echoes(), { config: { environment: { A: 'sealed' } } });
    for (const api of others)
      expect((await api.read(`${name}?reveal=true`)).config.environment).toEqual({ A: 'sealed' });
  });

  it('refuses data of a newer format', async () => {
    await (await on.site.start()).process.stop();
    await on.site.withStores(({ log }) =>
      log.append('ironflow:installation', 1, [
        newEvent('InstallationMigrated', { installation_id: 'x', format_version: 2 }),
      ]),
    );
    await refusal({}, /format version 2.*Upgrade/);
    const db = new Database(path.join(on.site.dataDir, 'events.db'));
    db.pragma('user_version = 7');
    db.close();
    await refusal({}, /events\.db has format version 7.*Upgrade/);
  });

  it('builds the read model afresh when its file is gone, or is ahead of a restored log', async () => {
    const file = (name: string) => path.join(on.site.dataDir, name);
    const namesAfterRestart = async () => {
      const api = await on.site.start();
      const { functions } = bodyOf(await api.get('/functions/v1'));
      await api.create(await echoes(), { name: `fn-${functions.length}` });
      await api.process.stop();
      return functions.map(({ name }) => name);
    };
    await namesAfterRestart();
    const backup = readFileSync(file('events.db'));
    rmSync(file('read-model.db'));
    expect(await namesAfterRestart()).toEqual(['fn-0']);
    writeFileSync(file('events.db'), backup);
    expect(await namesAfterRestart()).toEqual(['fn-0']);
  });

  it("accepts an identity provider's tokens, by its keys, issuer and audience", async () => {
    const [keys, strangerKeys] = await Promise.all([generateKeyPair('RS256'), generateKeyPair('RS256')]);
    const keySet = JSON.stringify({ keys: [{ ...(await exportJWK(keys.publicKey)), kid: 'k1' }] });
    let isUp = false;
    const provider = createServer((_, response) => response.writeHead(isUp ? 200 : 502).end(keySet));
    await once(provider.listen(0, '127.0.0.1').unref(), 'listening');
    const api = await on.site.start('serve', {
      ANNAL_JWKS_URL: `http://127.0.0.1:${(provider.address() as AddressInfo).port}/keys`,
      ANNAL_JWT_ISSUER: 'idp',
      ANNAL_JWT_AUDIENCE: 'annal',
    });
    const ask = async (claims: object, key = keys.privateKey) => {
      const token = new SignJWT({ sub: 'sso-1', role: 'viewer', iss: 'idp', aud: 'annal', ...claims });
      return new Api(
        api.url,
        await token.setProtectedHeader({ alg: 'RS256', kid: 'k1' }).setExpirationTime('1h').sign(key),
      ).get('/whoami/v1');
    };
    expectError(await ask({}), 503, 'STORE_UNAVAILABLE', 'ANNAL_JWKS_URL');
    isUp = true;
    expect(bodyOf(await ask({})).subject).toBe('sso-1');
    expectError(await ask({ iss: 'other' }), 401, 'UNAUTHORIZED', 'iss');
    expectError(await ask({ aud: 'other' }), 401, 'UNAUTHORIZED', 'aud');
    expectError(await ask({}, strangerKeys.privateKey), 401, 'UNAUTHORIZED', 'signature');
    bodyOf(await api.get('/whoami/v1'));
    provider.close().closeAllConnections();
  });
});
