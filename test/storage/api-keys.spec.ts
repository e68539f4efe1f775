import { randomUUID } from 'node:crypto';
import { StoreUnavailableError } from '#base/errors';
import { createLogger } from '#base/logging';
import { API_KEYS_STREAM, KeyRegistry, KeyUses, KeyVerifier } from '#features/api-keys';
import { hashOfSecret, newSecret, TokenVerifier } from '#platform/access';
import { openStores, type Stores } from '#platform/installation';
import { Settings } from '#platform/settings';
import { newEvent } from '#storage/event-log';
import { Site } from '../support/annal';

const logger = createLogger('silent');

describe("what API keys cost a process's stores", () => {
  let site: Site;
  let stores: Stores;
  let version: number;

  beforeEach(async () => {
    site = await Site.create();
    stores = await openStores(new Settings(site.env));
    version = 0;
  });
  afterEach(async () => {
    await stores.close();
    await site.destroy();
  });

  /** One process's parts, with no polling. */
  function newProcess() {
    const tokens = new TokenVerifier({ roles: {} });
    const uses = new KeyUses(stores.records, logger);
    new KeyVerifier(new KeyRegistry(stores.log, logger), uses, tokens);
    return { uses, verify: (secret: string) => tokens.verify(`Bearer ${secret}`) };
  }

  function newKey(name: string) {
    const secret = newSecret();
    const api_key = { id: randomUUID(), name, role: 'viewer', permissions: [], expires_at: null };
    const made = newEvent('ApiKeyCreated', { api_key, key_hash: hashOfSecret(secret) });
    return { id: api_key.id, secret, made, revoked: newEvent('ApiKeyRevoked', { api_key }) };
  }

  async function append(...events: ReturnType<typeof newEvent>[]) {
    ({ version } = await stores.log.append(API_KEYS_STREAM, version, events));
  }

  const refusal = (code: string, cause = '') => ({ code, message: expect.stringContaining(cause) });
  const outage = () => Promise.reject(new StoreUnavailableError('SQLite', new Error('gone')));

  it('is one read for any number of unknown keys, and none for a known, revoked or malformed one', async () => {
    const [kept, dropped] = [newKey('kept'), newKey('dropped')];
    await append(kept.made, dropped.made, dropped.revoked);
    const { verify } = newProcess();
    const read = jest.spyOn(stores.log, 'read');
    const strangers = Array.from({ length: 300 }, () => verify(newSecret()).catch(({ code }) => code));
    expect(new Set(await Promise.all(strangers))).toEqual(new Set(['UNAUTHORIZED']));
    expect((await verify(kept.secret)).id).toBe('key:kept');
    await expect(verify(dropped.secret)).rejects.toMatchObject(refusal('UNAUTHORIZED', 'was revoked. `'));
    await expect(verify(kept.secret.slice(0, -1))).rejects.toMatchObject(refusal('UNAUTHORIZED', 'whole'));
    expect(read).toHaveBeenCalledTimes(1);
  });

  it('lets known keys in while the log is down, and asks others to try again', async () => {
    const key = newKey('ci');
    await append(key.made);
    const { verify } = newProcess();
    await expect(verify(newSecret())).rejects.toMatchObject(refusal('UNAUTHORIZED'));
    jest.spyOn(stores.log, 'read').mockImplementation(outage);
    expect((await verify(key.secret)).id).toBe('key:ci');
    await expect(verify(newSecret())).rejects.toMatchObject(refusal('STORE_UNAVAILABLE'));
  });

  it('never accepts a key from a history that it has read only in part', async () => {
    const key = newKey('leaked');
    await append(
      key.made,
      ...Array.from({ length: 250 }, (_, index) => newKey(`key-${index}`).made),
      key.revoked,
    );
    const { verify } = newProcess();
    const realRead = stores.log.read.bind(stores.log);
    const read = jest.spyOn(stores.log, 'read').mockImplementationOnce(realRead).mockImplementation(outage);
    for (let attempt = 0; attempt < 2; attempt++)
      await expect(verify(key.secret)).rejects.toMatchObject(refusal('STORE_UNAVAILABLE'));
    read.mockRestore();
    await expect(verify(key.secret)).rejects.toMatchObject(refusal('UNAUTHORIZED', 'revoked'));
  });

  it('is one write for many uses, and the latest use of any process stays', async () => {
    const key = newKey('ci');
    await append(key.made);
    const [early, late] = [newProcess(), newProcess()];
    for (const { uses } of [early, late]) await uses.onModuleInit();
    await late.verify(key.secret);
    const write = jest.spyOn(stores.records, 'write');
    const before = Date.now();
    for (let call = 0; call < 500; call++) await late.verify(key.secret);
    await late.uses.onApplicationShutdown();
    expect(write.mock.calls.length).toBeLessThanOrEqual(2);
    early.uses.note(key.id, before - 1);
    await early.uses.onApplicationShutdown();
    expect((await early.uses.latest([key.id])).get(key.id)).toBeGreaterThanOrEqual(before);
  });
});
