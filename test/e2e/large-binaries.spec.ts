import path from 'node:path';
import { describeOnPair, Site, useSite } from '../support/annal';
import { bodyOf, expectError } from '../support/api';
import { BUILD_LIMIT_MS, buildGuest, missingToolchain } from '../support/examples';
import { prints } from '../support/guests';
import { describeUnless } from '../support/needs';

describeOnPair('large binaries', () => {
  const on = useSite({ ANNAL_MEMORY_BUDGET: '256MiB' });

  describeUnless(missingToolchain('spin-p2-cases'), 'a component of 36 MB', () => {
    let target: Site;
    afterAll(() => target?.destroy());

    it(
      'deploys, rolls back, exports and imports, and runs under a limit that has been lowered since',
      async () => {
        const wasm = await buildGuest('spin-p2-cases');
        expect(wasm.length).toBeGreaterThan(36e6);
        const api = await on.site.start();
        const name = await api.create(wasm);
        bodyOf(await api.register(name, { wasm: await prints('small') }));
        expect((await api.invoke(name)).text).toBe('small');
        bodyOf(await api.rollback(name, 1));
        expect((await api.invoke(`${name}/hello`)).text).toBe('Hello, call 1');

        const archive = path.join(on.site.folder, 'backup.tar.gz');
        expect(await on.site.run(['export', archive])).toMatchObject({ code: 0 });
        target = await Site.create({ ANNAL_MEMORY_BUDGET: '256MiB', ANNAL_MAX_BINARY_BYTES: '12MiB' });
        expect(await target.run(['import', archive])).toMatchObject({ code: 0 });
        const restored = await target.start();
        expect((await restored.invoke(`${name}/hello`)).text).toBe('Hello, call 1');

        const cause = '12 MiB (12,582,912 bytes), as ANNAL_MAX_BINARY_BYTES says';
        for (const tooLarge of [wasm, wasm.subarray(0, 12 * 2 ** 20 + 1)])
          expectError(await restored.register(name, { wasm: tooLarge }), 413, 'PAYLOAD_TOO_LARGE', cause);
        // No module, but past the size check that would refuse one of 11 MiB by default.
        expectError(await restored.register(name, { wasm: Buffer.alloc(11 * 2 ** 20) }), 400, 'INVALID_WASM');
      },
      BUILD_LIMIT_MS,
    );
  });
});
