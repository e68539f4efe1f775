import { once } from 'node:events';
import { connect } from 'node:net';
import fc from 'fast-check';
import { sleep } from '#base/async';
import { describeOnPair, useSite } from '../support/annal';
import { bodyOf, expectError } from '../support/api';
import { eventually } from '../support/eventually';
import { echoes, prints, sleeps } from '../support/guests';

describeOnPair('durability', () => {
  const on = useSite();

  it('keeps every acknowledged write through repeated SIGKILLs, with the read model true to the log', async () => {
    const names = ['a', 'b', 'c', 'd'];
    const acknowledged: { name: string; version: number; description: string }[] = [];
    const wasm = await echoes();
    let written = 0;
    for (const writesBeforeKill of fc.sample(fc.integer({ min: 1, max: 60 }), 5)) {
      const api = await on.site.start();
      const killAt = acknowledged.length + writesBeforeKill;
      await Promise.allSettled(
        [...names, ...names].map(async (name) => {
          for (;;) {
            const { version, description } = (
              await api.register(name, { wasm, description: `write ${written++}` })
            ).body;
            if (acknowledged.push({ name, version, description }) === killAt) void api.process.kill();
          }
        }),
      );
    }

    const api = await on.site.start();
    for (const { name, version, description } of acknowledged) {
      expect((await api.read(`${name}/history/${version}`)).snapshot.description).toBe(description);
    }
    for (const name of names) {
      const [latest] = (await api.read(`${name}/history?limit=1`)).entries;
      expect(await api.read(name)).toMatchObject(latest.snapshot);
    }
  }, 120_000);

  it('finishes running calls on SIGTERM and flushes their records', async () => {
    const api = await on.site.start();
    const name = await api.create(await sleeps(1500), { config: { max_concurrency: 3 } });
    const quick = await api.create(await echoes());
    const calls = Promise.all([1, 2, 3].map(() => api.invoke(name)));
    const idle = connect(Number(new URL(api.url).port), '127.0.0.1').on('error', () => undefined);
    await once(idle, 'connect');
    await api.invoke(quick);
    await sleep(200);
    expect(await api.process.stop()).toBe(0);
    expect((await calls).map(({ text }) => text)).toEqual(['ok', 'ok', 'ok']);

    const again = await on.site.start();
    expect([(await again.read(name)).invocation_count, (await again.read(quick)).invocation_count]).toEqual([
      3, 1,
    ]);
  });

  it('never runs a binary that was altered in storage, and is mended by the same upload', async () => {
    const first = await on.site.start();
    const wasm = await prints('good');
    const name = await first.create(wasm);
    const { wasm_hash } = await first.read(name);
    await first.process.stop();
    const altered = await prints('evil');
    await on.site.withStores(({ blobs }) => blobs.put(`wasm/${wasm_hash}`, altered));

    const api = await on.site.start();
    expectError(await api.invoke(name), 500, 'MODULE_CORRUPT');
    expectError(await api.get(`/functions/v1/${name}/wasm`), 500, 'MODULE_CORRUPT', wasm_hash);
    await eventually(async () =>
      expect((await api.read(`${name}/invocations`)).invocations).toMatchObject([{ status: 'error' }]),
    );
    expect(bodyOf(await api.register(name, { wasm })).version).toBe(1);
    expect((await api.invoke(name)).text).toBe('good');
  });

  it('stores nothing of an upload that is cut off, or refused', async () => {
    const api = await on.site.start();
    const stored = () =>
      on.site.withStores(async ({ log, blobs }) => {
        const keys = [];
        for await (const key of blobs.keys()) keys.push(key);
        return { events: (await log.readAll({ after: '' }, 1000)).events, keys };
      });
    const before = await stored();
    const part = (name: string) => `--b\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n`;
    const half = Buffer.concat([Buffer.from(`${part('name')}cut\r\n${part('wasm')}`), await echoes()]);
    const type = 'multipart/form-data; boundary=b';

    const socket = connect(Number(new URL(api.url).port), '127.0.0.1');
    socket.write(`POST /functions/v1/deploy HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer ${api.token}\r\n`);
    socket.write(`Content-Type: ${type}\r\nContent-Length: ${half.length * 2}\r\n\r\n`);
    await once(socket.end(half).resume(), 'close');
    const unfinished = await api.send('POST', '/functions/v1/deploy', {
      body: half,
      headers: { 'content-type': type },
    });
    expectError(unfinished, 400, 'VALIDATION_ERROR', 'multipart');
    expectError(
      await api.deploy({ name: 'cut', wasm: await echoes(), config: { entrypoint: 'x' } }),
      400,
      'INVALID_WASM',
    );

    expect(await stored()).toEqual(before);
    expect(api.process.stderr).not.toContain('"error"');
  });

  it('refuses or contains truncated and mutated binaries, and goes on answering', async () => {
    const api = await on.site.start();
    const wasm = await echoes();
    const offset = fc.nat(wasm.length - 1);
    const damaged = fc.oneof(
      offset.map((end) => wasm.subarray(0, end)),
      fc.array(fc.tuple(offset, fc.nat(255)), { minLength: 1, maxLength: 3 }).map((edits) => {
        const copy = Buffer.from(wasm);
        for (const [at, byte] of edits) copy[at] = byte;
        return copy;
      }),
    );
    const deploys = new Set<number>();
    for (const [index, binary] of fc.sample(damaged, 150).entries()) {
      const { status } = await api.deploy({ name: `m${index}`, wasm: binary, config: { timeout: 1 } });
      deploys.add(status);
      if (status === 201) expect([200, 500, 504, 507]).toContain((await api.invoke(`m${index}`, 'x')).status);
    }
    expect([...deploys].sort()).toEqual([201, 400]);
    expect(api.process.stderr).not.toContain('"error"');
    expect((await api.invoke(await api.create(wasm), 'alive')).text).toBe('alive');
  });
});
