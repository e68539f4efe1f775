import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import Database from 'better-sqlite3';
import { cleanUps } from '../contract/fixtures';
import { ASYNC, createEntity } from '../e2e/triggers/support';
import { type Server, Site, useSite } from '../support/annal';
import { bodyOf } from '../support/api';
import { eventually } from '../support/eventually';
import { prints } from '../support/guests';
import { describeUnless } from '../support/needs';
import { expectRefusal, expectUnavailable } from './own-stores';
import { missingSmallDisk, mountSmallDisk } from './small-disk';

const STORES = ['event_log', 'read_model', 'records', 'blobs'];

/** Both /readyz and annal_store_up must name just these stores. */
async function expectDown(api: Server, down: string[], cause: string | RegExp) {
  const [readiness, metrics] = await Promise.all([api.get('/readyz'), api.get('/metrics')]);
  expectUnavailable(readiness, cause);
  for (const store of STORES) {
    const isDown = down.includes(store);
    expect([store, readiness.body.stores[store]]).toEqual([store, isDown ? 'down' : 'up']);
    expect(metrics.text).toContain(`annal_store_up{store="${store}"} ${isDown ? 0 : 1}`);
  }
  for (const store of down)
    await eventually(() => expect(api.process.stderr).toMatch(new RegExp(`"store":"${store}".*${cause}`)));
}

describeUnless(missingSmallDisk(), 'a full disk', () => {
  const defer = cleanUps();

  it('is named in replies, the log and /readyz, loses nothing, and needs no restart', async () => {
    const disk = mountSmallDisk();
    defer(async () => disk.unmount());
    const site = await Site.create({ ANNAL_DATA_DIR: path.join(disk.folder, 'data') }, 'embedded');
    defer(() => site.destroy());
    const api = await site.start();
    const name = await api.create(await prints('alive'));
    await api.read(name);

    disk.fill();
    const cause = 'the disk is full';
    expectUnavailable(await api.patch(name, { description: 'refused' }), cause);
    expectUnavailable(await api.deploy({ name: 'refused', wasm: await prints('new') }), cause);
    expectUnavailable(await api.invoke(name, '', ASYNC), cause);
    expect((await api.invoke(name)).text).toBe('alive');
    await expectDown(api, STORES, cause);

    disk.makeRoom();
    await eventually(async () => bodyOf(await api.get('/readyz')));
    expect(bodyOf(await api.patch(name, { description: 'kept' })).version).toBe(2);
    await api.create(await prints('new'));
    await eventually(async () => expect((await api.read(name)).invocation_count).toBe(1));
    expect(await api.process.stop()).toBe(0);
    expect(await site.run(['verify'])).toMatchObject({ code: 0 });

    disk.fill();
    await expectRefusal(site, {}, /the disk is full/);
  });
});

describe('an embedded file', () => {
  const on = useSite();
  const fileOf = (name: string) => path.join(on.site.dataDir, name);

  it('that another program has locked is down, while the others are up', async () => {
    const api = await on.site.start();
    const other = new Database(fileOf('read-model.db')).exec('BEGIN IMMEDIATE');
    await expectDown(api, ['read_model'], 'read-model.db: it is locked').finally(() => other.close());
    await eventually(async () => bodyOf(await api.get('/readyz')));
  });

  it('with a damaged table is down once a read meets it, and the advice mends it', async () => {
    const first = await on.site.start();
    const name = await first.create(await prints('alive'));
    await createEntity(first, 'note');
    bodyOf(await first.get('/api/entities'));
    await first.process.stop();
    const file = fileOf('read-model.db');
    const db = new Database(file);
    const sql = "SELECT rootpage FROM sqlite_schema WHERE type = 'table' AND name GLOB 'rm_*_entities'";
    const [page, size] = [
      db.prepare(sql).pluck().get(),
      db.pragma('page_size', { simple: true }),
    ] as number[];
    db.close();
    writeFileSync(file, readFileSync(file).fill(0xff, (page - 1) * size, page * size));

    const api = await on.site.start();
    const cause = 'read-model.db: the file is damaged. Stop Annal, delete that file';
    expectUnavailable(await api.get('/api/entities'), cause);
    await expectDown(api, ['read_model'], cause);
    expect((await api.invoke(name)).text).toBe('alive');
    await api.process.stop();

    for (const suffix of ['', '-wal', '-shm']) rmSync(file + suffix, { force: true });
    expect(await (await on.site.start()).all('/api/entities', 'entities')).toMatchObject([
      { entity_type: 'note' },
    ]);
  });

  it('that is overwritten is down before any request meets it, and stops the next start', async () => {
    const api = await on.site.start();
    const file = fileOf('records.db');
    const db = new Database(file);
    await eventually(() => expect(db.pragma('wal_checkpoint(TRUNCATE)', { simple: true })).toBe(0));
    db.close();
    writeFileSync(file, readFileSync(file).fill('not a database'));
    await eventually(() => expectDown(api, ['records'], 'records.db: the file is damaged'));
    await api.process.kill();
    await expectRefusal(on.site, {}, /records.db: the file is damaged.*restore/);
  });
});
