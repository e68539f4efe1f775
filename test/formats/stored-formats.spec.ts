// Each numbered folder holds what a release of that format version really stored. Never make one again.
import { execFileSync } from 'node:child_process';
import path from 'node:path';
import { FORMAT_VERSION } from '#platform/installation';
import { useSite } from '../support/annal';
import { bodyOf } from '../support/api';
import { eventually } from '../support/eventually';
import { environmentIn } from '../support/guests';

describe.each(Array.from({ length: FORMAT_VERSION }, (_, index) => index + 1))(
  'data of format %d',
  (format) => {
    const on = useSite({ ANNAL_RETENTION: '99999d' });
    const stored = (name: string) => path.join(__dirname, String(format), name);

    it.each([
      [
        'a data folder',
        () =>
          execFileSync('tar', [
            '-xzf',
            stored('data-folder.tar.gz'),
            '--no-same-owner',
            '-C',
            on.site.folder,
          ]),
      ],
      [
        'an archive',
        async () =>
          expect(await on.site.run(['import', stored('archive.tar.gz')])).toMatchObject({ code: 0 }),
      ],
    ])('opens whole from %s', async (_, restore) => {
      await restore();
      const api = await on.site.start();
      expect(await on.site.run(['verify'])).toMatchObject({ code: 0 });
      expect(await api.read('app')).toMatchObject({ version: 2, invocation_count: 1 });
      expect((await api.read('app/history')).entries.map(({ change_reason }) => change_reason)).toEqual([
        'say two',
        'say one',
      ]);
      expect((await api.read('app/invocations')).invocations).toMatchObject([
        { function_version: 2, status: 'success' },
      ]);
      expect(bodyOf(await api.post('/functions/v1/app/replay', { version: 2 }))).toMatchObject({
        replayed: 1,
        same: 1,
      });
      expect(await api.all('/api/entities', 'entities')).toMatchObject([{ name: 'web', data: { port: 80 } }]);
      expect(bodyOf(await api.get('/streams/v1/orders')).entries).toMatchObject([
        { name: 'placed', data: { total: 3 } },
      ]);

      bodyOf(await api.rollback('app', 1));
      const { text } = await api.invoke('app');
      expect([text.slice(0, 3), environmentIn(text).KEY]).toEqual(['one', 'secret-one']);
      expect(bodyOf(await api.post('/deliveries/v1/redrive', { function: 'broken' }), 202)).toEqual({
        redriven: 1,
      });
      await eventually(async () =>
        expect(await api.all('/deliveries/v1', 'deliveries')).toMatchObject([{ state: 'dead', attempts: 2 }]),
      );
    });
  },
);
