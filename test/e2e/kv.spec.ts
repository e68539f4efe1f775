import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { gunzipSync } from 'node:zlib';
import fc from 'fast-check';
import { KV_TABLE } from '#features/kv';
import { rowKeyOf } from '#features/kv/domain';
import { describeOnPair, type Server, Site } from '../support/annal';
import { bodyOf, expectError } from '../support/api';
import { eventually } from '../support/eventually';
import { etagOf, Kv } from '../support/kv';
import { RawRequest } from '../support/raw-http';

const MIB = 2 ** 20;
const LIMIT = 3 * MIB;
const inByteOrder = (keys: string[]) =>
  keys.toSorted((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)));

describeOnPair('key-value stores', () => {
  let site: Site;
  let one: Server;
  let two: Server;
  /** A new store, through each gateway. */
  const newStore = () => {
    const kv = new Kv(one);
    return [kv, new Kv(two, kv.store)];
  };
  const usageOf = async ({ store }: Kv) =>
    (await two.all('/kv/v1', 'stores')).find(({ name }) => name === store);

  beforeAll(async () => {
    site = await Site.create({ ANNAL_MAX_KV_BYTES: String(LIMIT) });
    [one, two] = await Promise.all([site.start('gateway'), site.start('gateway')]);
  });
  afterAll(() => site?.destroy());

  it('keep any bytes under any key, and list keys in byte order', async () => {
    const [kv, other] = newStore();
    const keys = [
      '.',
      '..',
      '-',
      '/',
      '//',
      'a/',
      'a/../b',
      '%',
      '%2F',
      '%25',
      '%zz',
      '\0',
      'a\0b',
      ' ',
      '+',
      '?',
      '#',
      ';x',
      '\\',
      '\r\n',
    ];
    keys.push(
      '__proto__',
      '$gt',
      'A',
      'a',
      '~',
      '!20',
      '\ufeffa',
      '\uffff',
      '😀',
      'e\u0301',
      'é'.repeat(256),
      '%'.repeat(512),
    );
    const valueOf = (key: string) => Buffer.concat([Buffer.from([0xff, 0]), Buffer.from(key)]);
    await Promise.all(keys.map((key) => kv.set(key, valueOf(key))));
    for (const key of keys) expect([key, (await other.get(key)).bytes]).toEqual([key, valueOf(key)]);
    expect(await other.keys()).toEqual(inByteOrder(keys));
    expect(await other.keys('%')).toEqual(inByteOrder(keys.filter((key) => key.startsWith('%'))));
    expect(await new Kv(one, kv.store.slice(0, -1)).keys()).toEqual([]);

    for (const [inPath, key] of [
      ['..', '..'],
      ['%2E', '.'],
      ['a/../b', 'a/../b'],
      ['a/', 'a/'],
      ['/', '/'],
    ]) {
      const raw = new RawRequest(one.url, `GET /kv/v1/${kv.store}/${inPath}`, {
        authorization: `Bearer ${one.token}`,
        connection: 'close',
      });
      await raw.closed;
      expect(raw.received.split('\r\n\r\n')[1]).toBe(valueOf(key).toString('latin1'));
    }

    for (const value of [Buffer.alloc(0), randomBytes(20_000), randomBytes(MIB)]) {
      await kv.set('sized', value, { headers: { 'content-type': 'application/json' } });
      const answer = await other.get('sized');
      expect([answer.status, answer.bytes.equals(value)]).toEqual([200, true]);
      expect(answer.headers.get('content-type')).toBe('application/octet-stream');
    }
  });

  it('act as a map does, through either gateway, and never repeat an ETag', async () => {
    const step = fc.record({
      gateway: fc.nat(1),
      kind: fc.constantFrom('put', 'put', 'add', 'delete', 'get', 'list'),
      key: fc.constantFrom('a', 'a/b', 'a\0', 'é'),
      value: fc.constantFrom('', '7', '-3', 'text'),
      amount: fc.integer({ min: -5, max: 5 }),
      condition: fc.constantFrom('none', 'none', 'absent', 'present', 'latest', 'first'),
    });
    const seen = new Set<string>();
    await fc.assert(
      fc.asyncProperty(fc.array(step, { minLength: 25, maxLength: 40 }), async (steps) => {
        const gateways = newStore();
        const model = new Map<string, { value: string; etag: string }>();
        const history = new Map<string, string[]>();
        for (const { gateway, kind, key, value, amount, condition } of steps) {
          const [kv, held] = [gateways[gateway], model.get(key)];
          if (kind === 'list') {
            const listed = [];
            for (let cursor = ''; cursor !== null;) {
              const page = bodyOf(await kv.api.get(`/kv/v1/${kv.store}?limit=2&cursor=${cursor}`));
              listed.push(...page.keys);
              cursor = page.next_cursor;
            }
            const keys = inByteOrder([...model.keys()]);
            expect(listed).toEqual(
              keys.map((key) => ({ key, size: model.get(key)?.value.length, expires_at: null })),
            );
            continue;
          }
          if (kind === 'get') {
            const answer = await kv.get(key);
            if (held) expect({ value: answer.text, etag: etagOf(answer) }).toEqual(held);
            else expectError(answer, 404, 'KEY_NOT_FOUND');
            continue;
          }
          const etag = history.get(key)?.at(condition === 'first' ? 0 : -1) ?? '"none"';
          const [headers, holds] = {
            none: [{}, true],
            absent: [{ 'if-none-match': '*' }, !held],
            present: [{ 'if-match': '*' }, !!held],
            latest: [{ 'if-match': `W/${etag}` }, held?.etag === etag],
            first: [{ 'if-match': `"other", ${etag}` }, held?.etag === etag],
          }[condition] as [Record<string, string>, boolean];
          const answer = await {
            put: () => kv.put(key, value, { headers }),
            add: () => kv.add(key, amount, { headers }),
            delete: () => kv.delete(key, { headers }),
          }[kind]();
          if (!holds) expectError(answer, 409, 'VERSION_CONFLICT');
          else if (kind === 'add' && held && !/\d/.test(held.value))
            expectError(answer, 409, 'NOT_A_COUNTER');
          else if (kind === 'delete') {
            bodyOf(answer, 204);
            model.delete(key);
          } else {
            const text = kind === 'put' ? value : String(Number(held?.value ?? 0) + amount);
            expect([answer.status, answer.text]).toEqual(kind === 'put' ? [204, ''] : [200, text]);
            expect(seen).not.toContain(etagOf(answer));
            seen.add(etagOf(answer));
            model.set(key, { value: text, etag: etagOf(answer) });
            history.set(key, [...(history.get(key) ?? []), etagOf(answer)]);
          }
        }
      }),
      { numRuns: 12 },
    );
  });

  it('let one of many racing conditional writes win', async () => {
    const gateways = newStore();
    const race = async (headers: Record<string, string>) => {
      const answers = await Promise.all(
        Array.from({ length: 20 }, (_, n) => gateways[n % 2].put('lock', String(n), { headers })),
      );
      expect(answers.map(({ status }) => status).sort()).toEqual([204, ...Array(19).fill(409)]);
      const winner = answers.findIndex(({ status }) => status === 204);
      expect((await gateways[0].get('lock')).text).toBe(String(winner));
      return etagOf(answers[winner]);
    };
    await race({ 'if-match': await race({ 'if-none-match': '*' }) });
  });

  it('refuse bad input with its cause, and lose nothing', async () => {
    const [kv] = newStore();
    const etag = await kv.set('k', '1.5');
    expectError(await kv.put('é'.repeat(257), ''), 400, 'VALIDATION_ERROR', 'at most 512 bytes, and has 514');
    expectError(await kv.get('k'.repeat(5000)), 400, 'VALIDATION_ERROR', 'at most 512 bytes');
    expectError(await one.get(`/kv/v1/${kv.store}/%FF`), 400, 'VALIDATION_ERROR');
    expectError(await one.get('/kv/v1/No%20Such/k'), 400, 'VALIDATION_ERROR', 'store');
    expectError(await kv.get(''), 400, 'VALIDATION_ERROR', 'must not be empty');
    expectError(await kv.delete(''), 400, 'VALIDATION_ERROR', 'must not be empty');
    expectError(await one.delete(`/kv/v1/${kv.store}/.`), 400, 'VALIDATION_ERROR', '/-?key=.');
    expectError(
      await kv.delete('other', { query: { key: 'k' } }),
      400,
      'VALIDATION_ERROR',
      'has - in its place',
    );
    expectError(await kv.put('k', Buffer.alloc(MIB + 1)), 413, 'PAYLOAD_TOO_LARGE', '1 MiB');
    for (const ttl of [0, -1, 1.5, 'soon', '', 1e15])
      expectError(await kv.put('k', '', { query: { ttl } }), 400, 'VALIDATION_ERROR', 'ttl');
    for (const amount of [1.5, 'one', '', '1e3', '9223372036854775808'])
      expectError(await kv.add('k', amount), 400, 'VALIDATION_ERROR', 'add: must be a whole number');
    expectError(await kv.send('POST', 'k'), 400, 'VALIDATION_ERROR', '?add=1');
    expectError(await kv.put('k', '', { headers: { 'if-match': '' } }), 400, 'VALIDATION_ERROR', 'If-Match');
    expectError(await kv.add('k', 1), 409, 'NOT_A_COUNTER', '"k" is not a whole number');
    const kept = await kv.get('k');
    expect([kept.text, etagOf(kept), await kv.keys()]).toEqual(['1.5', etag, ['k']]);
  });

  it('count exactly over 64 bits', async () => {
    const [kv] = newStore();
    await kv.set('n', '\ufeff9223372036854775806\r\n');
    expect((await kv.add('n', 1)).text).toBe('9223372036854775807');
    expectError(await kv.add('n', 1), 409, 'COUNTER_OVERFLOW');
    expect((await kv.add('n', '-9223372036854775808')).text).toBe('-1');
    await kv.set('n', '1'.repeat(100_000));
    expectError(await kv.add('n', 1), 409, 'NOT_A_COUNTER');
  });

  it('ask for their rights, and are emptied one at a time', async () => {
    const [[kv], [neighbour]] = [newStore(), newStore()];
    const as = (role: string, permissions?: string[]) => new Kv(one.as(role, { permissions }), kv.store);
    await Promise.all([as('developer').set('k', 'v'), neighbour.set('k', 'v')]);
    expectError(await as('viewer').get('k'), 403, 'FORBIDDEN', 'kv.read');
    expectError(await one.as('viewer').get(`/kv/v1/${kv.store}`), 403, 'FORBIDDEN', 'kv.read');
    const reader = as('viewer', ['kv.read']);
    expect((await reader.get('k')).text).toBe('v');
    for (const write of [reader.put('k', ''), reader.add('n', 1), reader.delete('k')])
      expectError(await write, 403, 'FORBIDDEN', 'kv.write');
    expectError(await one.as('developer').delete(`/kv/v1/${kv.store}`), 403, 'FORBIDDEN', 'version.delete');
    bodyOf(await one.delete(`/kv/v1/${kv.store}`), 204);
    expect([await kv.keys(), await usageOf(kv), await neighbour.keys()]).toEqual([[], undefined, ['k']]);
  });

  it('refuse to grow past their limit, and take writes again once there is room', async () => {
    const [kv, other] = newStore();
    const value = randomBytes(300_000);
    const answers = await Promise.all(Array.from({ length: 16 }, (_, n) => kv.put(`k${n}`, value)));
    const stored = await kv.keys();
    expect(stored).toHaveLength(10);
    for (const answer of answers.filter(({ status }) => status !== 204))
      expectError(answer, 507, 'STORE_FULL', 'ANNAL_MAX_KV_BYTES');
    expectError(await other.put(stored[0], Buffer.alloc(MIB)), 507, 'STORE_FULL', kv.store);
    expect((await other.get(stored[0])).bytes.equals(value)).toBe(true);
    await other.set(stored[0], Buffer.alloc(value.length));
    await newStore()[0].set('k', value);

    bodyOf(await kv.delete(stored[1]), 204);
    await eventually(() => other.set('fits', value));
    bodyOf(await kv.api.delete(`/kv/v1/${kv.store}`), 204);
    await other.set('large', Buffer.alloc(MIB));
    await eventually(async () =>
      expect(await usageOf(kv)).toEqual({
        name: kv.store,
        environment_id: 'default',
        keys: 1,
        bytes: MIB + 69,
        max_bytes: LIMIT,
      }),
    );
    const { text } = await other.api.get('/metrics');
    expect(text).toContain(`annal_kv_store_bytes{store="${kv.store}"} ${MIB + 69}`);
    expect(text).toMatch(/annal_kv_operations_total\{operation="put",outcome="full"\} [1-9]/);
  });

  it('find room that a crash left uncounted', async () => {
    const [kv] = newStore();
    for (const key of ['a', 'b']) await kv.set(key, Buffer.alloc(MIB));
    await site.withStores(({ records }) => records.remove(KV_TABLE, { key: rowKeyOf(kv.store, 'a') }));
    await kv.set('c', Buffer.alloc(MIB));
    expect(await usageOf(kv)).toMatchObject({ keys: 2 });
  });

  it('hide expired keys at once, and a worker removes them', async () => {
    const [kv, other] = newStore();
    const soon = { query: { ttl: 2 } };
    await Promise.all(['gone', 'locked', 'kept'].map((key) => kv.set(key, 'old', soon)));
    await kv.set('kept', 'new');
    const expiry = (await kv.add('n', 5, soon)).headers.get('x-expires-at') as string;
    await kv.add('n', 5, { query: { ttl: 1000 } });
    expect(bodyOf(await one.get(`/kv/v1/${kv.store}?prefix=n`)).keys).toEqual([
      { key: 'n', size: 2, expires_at: expiry },
    ]);
    await new Promise((resolve) => setTimeout(resolve, Date.parse(expiry) - Date.now() + 5));

    expectError(await other.get('gone'), 404, 'KEY_NOT_FOUND', 'gone');
    expect(bodyOf(await two.get(`/kv/v1/${kv.store}?limit=1`))).toEqual({
      keys: [{ key: 'kept', size: 3, expires_at: null }],
      next_cursor: null,
    });
    await other.set('locked', 'again', { headers: { 'if-none-match': '*' } });
    expect((await other.add('n', 1)).text).toBe('1');

    const row = () => site.withStores(({ records }) => records.get(KV_TABLE, rowKeyOf(kv.store, 'gone')));
    expect(await row()).toBeDefined();
    const worker = await site.start('worker');
    await eventually(async () =>
      expect((await worker.get('/metrics')).text).toContain('annal_kv_expired_total 1\n'),
    );
    await worker.process.stop();
    expect([await row(), await kv.keys()]).toEqual([undefined, ['kept', 'locked', 'n']]);
  });

  it('add 1,000 times through two gateways, and have the total after SIGKILL', async () => {
    const gateways = newStore();
    const totals: number[] = [];
    await Promise.all(
      Array.from({ length: 20 }, async (_, client) => {
        for (let n = 0; n < 50; n++) totals.push(Number((await gateways[client % 2].add('hits', 1)).text));
      }),
    );
    await Promise.all([one.process.kill(), two.process.kill()]);
    expect(totals.sort((a, b) => a - b)).toEqual(Array.from({ length: 1000 }, (_, n) => n + 1));
    one = two = await site.start('gateway');
    expect((await new Kv(one, gateways[0].store).get('hits')).text).toBe('1000');
  });

  it('outlive a rebuild, travel in an archive, and are checked by verify', async () => {
    const [kv] = newStore();
    const value = randomBytes(100_000);
    const etag = await kv.set('é\0/', value, { query: { ttl: 3600 } });
    const file = path.join(site.folder, 'backup.tar.gz');
    expect(await site.run(['rebuild'])).toMatchObject({ code: 0 });
    expect(await site.run(['export', file])).toMatchObject({ code: 0 });
    // A release without keys refuses this version, and so cannot drop them.
    expect(gunzipSync(readFileSync(file)).toString('latin1', 0, 1024)).toContain('"format_version":2');

    const target = await Site.create({ ANNAL_MAX_KV_BYTES: String(LIMIT) }, 'embedded');
    try {
      expect(await target.run(['import', file])).toMatchObject({ code: 0 });
      const restored = new Kv(await target.start('gateway'), kv.store);
      const answer = await restored.get('é\0/');
      expect([answer.bytes.equals(value), etagOf(answer)]).toEqual([true, etag]);
      const list = `/kv/v1/${kv.store}`;
      expect(bodyOf(await restored.api.get(list))).toEqual(bodyOf(await one.get(list)));
      expect(await restored.api.all('/kv/v1', 'stores')).toContainEqual(await usageOf(kv));
    } finally {
      await target.destroy();
    }

    const damaged = {
      key: rowKeyOf(kv.store, 'cut'),
      revision: '1',
      value: { size: 9, expires_at: null, base64: 'AA==' },
    };
    await site.withStores(({ records }) => records.compareAndSwap(KV_TABLE, damaged, undefined));
    const { code, stdout } = await site.run(['verify', '--json']);
    expect([code, JSON.parse(stdout).problems]).toEqual([
      1,
      [`The value of the key "cut" in the store "${kv.store}" is damaged`],
    ]);
  });
});
