import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { newEvent } from '#storage/event-log';
import { describeOnPair, SECRET_KEY, Site, useSite } from '../support/annal';
import { type Api, bodyOf } from '../support/api';
import { eventually } from '../support/eventually';
import { echoes, environmentIn, printsEnvironment } from '../support/guests';

/** Three versions with their own code and secret, a deleted function, an entity, a stream and a recorded call. */
async function fill(api: Api) {
  for (const text of ['v1', 'v2', 'v3']) {
    await api.register('app', {
      wasm: await printsEnvironment(`${text}\0`),
      config: { record: true, environment: { KEY: `zz-secret-${text}` } },
    });
  }
  await api.delete(`/functions/v1/${await api.create(await echoes(), { name: 'gone' })}`);
  await api.post('/api/entities', { entity_type: 't', name: 'e', data: { 'a.b': '\ud800' } });
  await api.post('/streams/v1/orders', { events: [{ name: 'placed', data: 1 }] });
  await api.invoke('app');
  await eventually(async () => expect((await api.read('app')).invocation_count).toBe(1));
}

const READS = [
  '/functions/v1',
  '/functions/v1/app/history?reveal=true',
  '/functions/v1/gone/history',
  '/functions/v1/app/invocations',
  '/api/entities',
  '/streams/v1/orders',
];
/** With the server's address taken out, since each has a port of its own. */
async function everything(api: Api) {
  const bodies = await Promise.all(READS.map(async (read) => bodyOf(await api.get(read))));
  return JSON.parse(JSON.stringify(bodies).replaceAll(api.url, ''));
}

describeOnPair('maintenance', () => {
  const on = useSite();
  let source: Site;
  let archive: string;
  let original: unknown;

  beforeAll(async () => {
    source = await Site.create({}, 'embedded');
    archive = path.join(source.folder, 'backup.tar.gz');
    const api = await source.start();
    await fill(api);
    original = await everything(api);
    expect(await source.run(['export', archive])).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('key is not in the archive'),
    });
    await api.process.stop();
  });
  afterAll(() => source.destroy());

  it('imports an embedded installation: the same histories, and every old version runs', async () => {
    expect(gunzipSync(readFileSync(archive)).toString('latin1')).not.toMatch(
      new RegExp(`${SECRET_KEY}|zz-secret`),
    );
    expect(await on.site.run(['import', archive])).toMatchObject({ code: 0, stderr: '' });
    const api = await on.site.start();
    expect(await everything(api)).toEqual(original);
    expect(bodyOf(await api.post('/functions/v1/app/replay', { version: 3 })).same).toBe(1);
    for (const version of [1, 2, 3]) {
      bodyOf(await api.rollback('app', version));
      const { text } = await api.invoke('app');
      expect([text.slice(0, 2), environmentIn(text).KEY]).toEqual([`v${version}`, `zz-secret-v${version}`]);
    }
    expect(await on.site.run(['verify'])).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('no problems'),
    });
    expect(await on.site.run(['import', archive])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('already holds data'),
    });
  });

  it('writes nothing from an archive that is damaged, newer, or sealed with another key', async () => {
    const bytes = readFileSync(archive);
    const newer = Buffer.from(
      gunzipSync(bytes).toString('latin1').replace('"format_version":1', '"format_version":9'),
      'latin1',
    );
    const files = {
      damaged: bytes.subarray(0, -20),
      'not made by': Buffer.from('text'),
      'format version 9': gzipSync(newer),
    };
    for (const [cause, content] of Object.entries(files)) {
      writeFileSync(path.join(on.site.folder, 'bad'), content);
      expect(await on.site.run(['import', 'bad'])).toMatchObject({
        code: 1,
        stderr: expect.stringContaining(cause),
      });
    }
    expect(await on.site.run(['import', 'absent'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('Cannot read absent'),
    });
    expect(await on.site.run(['import', archive], { ANNAL_SECRET_KEY: 'other' })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('ANNAL_SECRET_KEY'),
    });
    expect(await on.site.run(['export', 'empty'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('no installation'),
    });
    expect(existsSync(path.join(on.site.folder, 'empty'))).toBe(false);
  });

  it('stops running servers for an import, and takes one up again that was cut short', async () => {
    const running = await on.site.start();
    const importing = on.site.spawn(['import', archive]);
    await eventually(() =>
      on.site.withStores(async ({ log }) =>
        expect(await log.read('ironflow:import', { direction: 'forwards', limit: 2 })).toHaveLength(1),
      ),
    );
    await importing.kill();
    expect(await running.process.result()).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('import'),
    });
    expect(await on.site.run(['serve'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('has not finished'),
    });
    expect(await on.site.run(['import', archive])).toMatchObject({ code: 0 });
    expect(await everything(await on.site.start())).toEqual(original);
  });

  it('rebuilds and exports while writes and reads go on, and carries the key when asked', async () => {
    const api = await on.site.start();
    await fill(api);
    let isDone = false;
    const traffic = (async () => {
      while (!isDone) {
        const { version } = bodyOf(await api.patch('app', { description: `${Math.random()}` }));
        expect(bodyOf(await api.get('/functions/v1')).functions).toMatchObject([
          { version, invocation_count: 1 },
        ]);
      }
    })();
    const work = async () => {
      for (const command of [['rebuild'], ['export', 'live', '--include-key'], ['rebuild'], ['verify']]) {
        expect(await on.site.run(command)).toMatchObject({ code: 0, stderr: '' });
      }
    };
    await Promise.all([traffic, work().finally(() => (isDone = true))]);

    const restored = await Site.create({ ANNAL_SECRET_KEY: undefined }, 'embedded');
    try {
      expect(await restored.run(['import', path.join(on.site.folder, 'live')])).toMatchObject({ code: 0 });
      const copy = await (await restored.start()).read('app/history?limit=1&reveal=true');
      expect(copy.entries).toEqual([
        await api.read(`app/history/${copy.entries[0].entity_version}?reveal=true`),
      ]);
    } finally {
      await restored.destroy();
    }
  }, 120_000);

  it('finds a damaged binary, a stray function and a wrong row, of which a rebuild mends the row', async () => {
    const api = await on.site.start();
    await fill(api);
    const app = await api.read('app');
    const { snapshot: gone } = await api.read('gone/history/1');
    await on.site.withStores(async ({ log, blobs, readRows }) => {
      await blobs.put(`wasm/${app.wasm_hash}`, Buffer.from('rot'));
      await log.append('ironflow:fn:stray', 0, [
        newEvent('FunctionDeleted', { function: { ...app, name: 'stray' } }),
      ]);
      for (const [ending, where] of [
        ['_functions', { key: 'gone' }],
        ['_function_deletions', { key: gone.id }],
      ] as const) {
        const name = (await readRows.tableNames()).find((table) => table.endsWith(ending)) ?? '';
        await readRows.remove({ name, columns: {}, indexes: [] }, where);
      }
    });
    const problems = async () => {
      const { code, stdout } = await on.site.run(['verify', '--json']);
      expect(code).toBe(1);
      return JSON.parse(stdout).problems;
    };
    const inLogOrBlobs = [
      expect.stringMatching(/stray.*not bound/),
      expect.stringContaining('does not match its hash'),
    ];
    expect(await problems()).toEqual([
      ...inLogOrBlobs,
      expect.stringMatching(/functions row "gone" is missing/),
      expect.stringMatching(/function_deletions row .* is missing/),
    ]);
    await on.site.run(['rebuild']);
    expect(await problems()).toEqual(inLogOrBlobs);
  });
});
