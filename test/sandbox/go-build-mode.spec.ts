import { createHash } from 'node:crypto';
import { wasmKey } from '../../libs/features/functions/domain/definition';
import { useServer } from '../support/annal';
import { bodyOf, expectError, uniqueName } from '../support/api';
import { BUILD_LIMIT_MS, buildGuest, missingToolchain } from '../support/examples';
import { describeUnless } from '../support/needs';

const IN_PARIS = '2026-07-01T14:00:00+02:00';

describeUnless(missingToolchain('paris-command'), 'a Go guest with a //go:wasmexport', () => {
  const on = useServer();
  let command: Buffer;
  let reactor: Buffer;
  beforeAll(async () => {
    command = await buildGuest('paris-command');
    reactor = await buildGuest('paris-reactor');
  }, BUILD_LIMIT_MS);

  /** The same command under another hash, by way of a custom section. */
  const variant = (id: number) => Buffer.concat([command, Buffer.from([0, 2, 0, id])]);

  it('is refused without -buildmode=c-shared', async () => {
    expectError(
      await on.api.deploy({ name: uniqueName(), wasm: command }),
      400,
      'INVALID_WASM',
      /"handler".*-buildmode=c-shared/,
    );
  });

  it('runs with it, and finds a time zone in time/tzdata', async () => {
    expect((await on.api.invoke(await on.api.create(reactor))).bytes.toString()).toBe(IN_PARIS);
  });

  it('runs as a command from _start, and cannot then be pointed at the export', async () => {
    const name = await on.api.create(variant(1), { config: { entrypoint: '_start' } });
    expect((await on.api.invoke(name)).bytes.toString()).toBe(IN_PARIS);
    expectError(
      await on.api.patch(name, { config: { entrypoint: 'handler' } }),
      400,
      'INVALID_WASM',
      'c-shared',
    );
  });

  it('can be deployed again, edited and restored if it is already stored', async () => {
    const wasm = variant(2);
    await on.site.withStores(({ blobs }) =>
      blobs.put(wasmKey(createHash('sha256').update(wasm).digest('hex')), wasm),
    );
    const name = await on.api.create(wasm);
    bodyOf(await on.api.patch(name, { config: { max_memory: 64 * 1024 * 1024 } }));
    bodyOf(await on.api.rollback(name, 1));
  });
});
