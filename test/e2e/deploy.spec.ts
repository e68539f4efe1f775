import { createHash } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { describeOnPair, useServer } from '../support/annal';
import { bodyOf, expectError, uniqueName } from '../support/api';
import { echoes, environmentIn, prints, printsEnvironment } from '../support/guests';
import { wat } from '../support/wat';

const MIB = 1024 * 1024;

/** Pads a module to an exact size with a custom section. */
function padded(wasm: Buffer, size: number) {
  const length = size - wasm.length - 5;
  const leb = [0, 7, 14, 21].map((shift) => ((length >> shift) & 0x7f) | (shift < 21 ? 0x80 : 0));
  return Buffer.concat([wasm, Buffer.from([0, ...leb, 1, 0x70]), Buffer.alloc(length - 2)]);
}

describeOnPair('deploying', () => {
  const on = useServer();
  const raw = (body: FormData) => on.api.send('POST', '/functions/v1/deploy', { body });

  it('answers with the function and its defaults, and a read gives the same', async () => {
    const [name, wasm] = [uniqueName(), await prints('one')];
    const answer = await on.api.deploy({ name, wasm });
    expect(bodyOf(answer, 201)).toEqual({
      id: expect.stringMatching(/^[0-9a-f]{8}-[0-9a-f]{4}-4[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$/),
      environment_id: 'default',
      name,
      description: '',
      trigger: 'Http',
      wasm_hash: createHash('sha256').update(wasm).digest('hex'),
      config: {
        timeout: 10,
        max_memory: 128 * MIB,
        environment: {},
        io: 'raw',
        allowed_hosts: [],
        retry: { max_attempts: 5, backoff: 1 },
        record: false,
        ordered: false,
        while_paused: 'drop',
        kv: name,
        grants: {},
        public: false,
      },
      enabled: true,
      status: 'active',
      version: 1,
      created_at: expect.stringMatching(/Z$/),
      updated_at: answer.body.created_at,
      url: `${on.api.url}/functions/v1/invoke/${name}`,
      webhook_url: null,
      invocation_count: 0,
      last_invocation: null,
      rollout: null,
    });
    const read = await on.api.get(`/functions/v1/${name}`);
    expect([read.body, read.headers.get('etag')]).toEqual([answer.body, '"1"']);
    expect((await on.api.get(`/functions/v1/${name}/wasm`)).bytes).toEqual(wasm);
  });

  const config = '{\r\n  "environment": {"CITY": "Zürich 東京"}\r\n}\r\n';
  it.each([
    ['UTF-8', Buffer.from(config)],
    ['UTF-8 with a BOM', Buffer.from(`\ufeff${config}`)],
    ['UTF-16 from PowerShell', Buffer.from(`\ufeff${config}`, 'utf16le')],
    ['big-endian UTF-16', Buffer.from(`\ufeff${config}`, 'utf16le').swap16()],
    ['UTF-16 with no BOM', Buffer.from(config, 'utf16le')],
  ])('takes config as a file in %s, with the binary first or last under any file name', async (_, file) => {
    for (const order of ['wasm', 'name']) {
      const name = uniqueName();
      const parts: [string, Blob, string][] = [
        ['wasm', new Blob([new Uint8Array(await printsEnvironment())]), 'héllo-函数.wasm'],
        ['config', new Blob([new Uint8Array(file)], { type: 'application/json' }), 'config.json'],
        ['name', new Blob([`${name}\r\n`]), 'name.txt'],
      ];
      const data = new FormData();
      for (const part of order === 'wasm' ? parts : parts.reverse()) data.append(...part);
      bodyOf(await raw(data), 201);
      expect(environmentIn((await on.api.invoke(name)).text).CITY).toBe('Zürich 東京');
    }
  });

  it.each([
    ['Http', 'Http'],
    ['"Http"', 'Http'],
    [{ Http: {} }, 'Http'],
    [
      { Database: { table: 'users', operation: 'iNSERT' } },
      { Database: { table: 'users', operation: 'Insert' } },
    ],
    [
      { Schedule: { cron: '0 0 1 1 *' } },
      { Schedule: { cron: '0 0 1 1 *', timezone: 'UTC', missed: 'latest' } },
    ],
    [{ Webhook: { secret: 'hush' } }, { Webhook: { secret: '***', scheme: 'hmac' } }],
    [{ Event: { type: 'user.paid' } }, { Event: { type: 'user.paid' } }],
  ])('stores the trigger %j', async (trigger, stored) => {
    const name = await on.api.create(await echoes(), { trigger });
    expect((await on.api.read(name)).trigger).toEqual(stored);
  });

  it.each([
    [{ name: 'Upper' }, 'name'],
    [{ name: 'invoke' }, 'name'],
    [{ name: 'a'.repeat(65) }, 'name'],
    [{ name: undefined }, 'name'],
    [{ wasm: undefined }, 'wasm'],
    [{ colour: 'red' }, 'colour'],
    [{ description: 'é'.repeat(2049) }, 'description'],
    [{ config: '{"timeout": 1,}' }, 'config'],
    [{ config: Buffer.from([0x7b, 0xe9, 0x7d]) }, 'config'],
    [{ config: `${'['.repeat(65)}${']'.repeat(65)}` }, 'config'],
    [{ config: { timeout: 301 } }, 'config.timeout'],
    [{ config: { max_memory: MIB } }, 'config.max_memory'],
    [{ config: { timeuot: null } }, 'config.timeuot'],
    [{ config: { retry: { tries: 1 } } }, 'config.retry.tries'],
    [{ config: { allowed_hosts: ['https://example.com/'] } }, 'config.allowed_hosts.0'],
    [{ config: { environment: { 'A=B': 'x' } } }, 'config.environment.A=B'],
    [{ config: { environment: { A: ['x'] } } }, 'config.environment.A'],
    [{ config: { environment: { A: '***' } } }, 'config.environment.A'],
    [{ config: '{"environment": {"ID": 3.1.0}}' }, 'config'],
    [{ config: { environment: { A: 'x'.repeat(65536) } } }, 'config.environment'],
    [{ trigger: 'Cron' }, 'trigger'],
    [{ trigger: { Http: {}, Event: { type: 'FunctionUpdated' } } }, 'trigger'],
    [{ trigger: { Database: { table: 'users', operation: 'Upsert' } } }, 'trigger.Database.operation'],
    [{ trigger: { Schedule: { cron: '0 0 30 2 *' } } }, 'trigger.Schedule.cron'],
    [{ trigger: { Schedule: { cron: '0 0 * *' } } }, 'trigger.Schedule.cron'],
    [{ trigger: { Schedule: { cron: '@daily', timezone: 'Mars/Olympus' } } }, 'trigger.Schedule.timezone'],
    [{ trigger: { Webhook: {} } }, 'trigger.Webhook.secret'],
    [{ trigger: { Event: { type: 'FunctionUpdate' } } }, 'trigger.Event.type'],
  ])('refuses bad part %#, naming its path', async (parts, path) => {
    const name = uniqueName();
    const answer = await on.api.deploy({ name, wasm: await echoes(), ...parts });
    expectError(answer, 400, 'VALIDATION_ERROR', path);
    expect(answer.body.details).toEqual([{ path, message: expect.any(String) }]);
    expectError(await on.api.get(`/functions/v1/${name}/history`), 404, 'FUNCTION_NOT_FOUND');
  });

  it('says why a binary cannot run', async () => {
    const refusals: [Buffer, RegExp][] = [
      [Buffer.from('(module)'), /text/i],
      [gzipSync(await echoes()), /gzip/i],
      [await wat('(module (import "env" "open_sesame" (func)) (func (export "_start")))'), /open_sesame/],
      [await wat('(module (memory 4000) (func (export "_start")))'), /memory/i],
    ];
    for (const [wasm, cause] of refusals) {
      expectError(await on.api.deploy({ name: uniqueName(), wasm }), 400, 'INVALID_WASM', cause);
    }
    const name = await on.api.create(await echoes());
    expectError(
      await on.api.patch(name, { config: { entrypoint: 'absent' } }),
      400,
      'INVALID_WASM',
      'absent',
    );
  });

  it('takes a binary of exactly 10 MiB, and no more', async () => {
    const wasm = await prints('big');
    expect((await on.api.invoke(await on.api.create(padded(wasm, 10 * MIB)))).text).toBe('big');
    for (const size of [10 * MIB + 1, 30 * MIB]) {
      expectError(
        await on.api.deploy({ name: uniqueName(), wasm: padded(wasm, size) }),
        413,
        'PAYLOAD_TOO_LARGE',
        '10 MiB',
      );
    }
  });

  it('keeps any variable name, and takes numbers and booleans as text', async () => {
    const config = '{"environment": {"__proto__": "p", "constructor": 1.5, "a.b$": true, "EMPTY": ""}}';
    const name = await on.api.create(await printsEnvironment(), { config });
    expect(Object.entries(environmentIn((await on.api.invoke(name)).text))).toEqual(
      expect.arrayContaining([
        ['__proto__', 'p'],
        ['constructor', '1.5'],
        ['a.b$', 'true'],
        ['EMPTY', ''],
      ]),
    );
  });

  it('registers: creates, updates the parts given, and adds no version for no change', async () => {
    const name = uniqueName();
    expectError(await on.api.register(name, { description: 'x' }), 400, 'VALIDATION_ERROR', 'wasm');
    const first = {
      wasm: await prints('one'),
      description: 'first',
      config: { timeout: 3, environment: { A: '1' } },
    };
    expect(bodyOf(await on.api.register(name, first), 201).version).toBe(1);
    expect(bodyOf(await on.api.register(name, first)).version).toBe(1);
    expect(
      bodyOf(await on.api.register(name, { wasm: await prints('two'), config: { record: true } })),
    ).toMatchObject({
      version: 2,
      description: 'first',
      config: { timeout: 3, record: true, environment: { A: '***' } },
    });
    expect((await on.api.invoke(name)).text).toBe('two');
    expectError(await on.api.register(name, { name: 'other' }), 400, 'VALIDATION_ERROR', 'renamed');
    expectError(await on.api.deploy({ name, wasm: first.wasm }), 409, 'NAME_TAKEN', name);
  });

  it('continues a deleted name with its id and history, and nothing else', async () => {
    const name = await on.api.create(await echoes(), {
      description: 'old',
      config: { timeout: 2, environment: { A: '1' } },
    });
    const { id } = await on.api.read(name);
    await on.api.invoke(name);
    bodyOf(await on.api.delete(`/functions/v1/${name}`), 204);
    expect(bodyOf(await on.api.deploy({ name, wasm: await echoes() }), 201)).toMatchObject({
      id,
      version: 3,
      description: '',
      invocation_count: 0,
      config: expect.objectContaining({ timeout: 10, environment: {} }),
    });
    const { entries } = await on.api.read(`${name}/history`);
    expect(entries.map(({ event }) => event)).toEqual([
      'FunctionCreated',
      'FunctionDeleted',
      'FunctionCreated',
    ]);
  });
});
