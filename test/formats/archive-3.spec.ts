// What a release really exported with archive format 3, which holds every table of format 2 as well. Never make it again.
import path from 'node:path';
import { useSite } from '../support/annal';
import { Api, bodyOf } from '../support/api';

/** The archive holds this key's hash. It opens nothing else. */
const ARCHIVED_KEY = 'annal_cea02fa7db4ff9d901a475c6cc8be2d47b673677f1cfab9e1b70775c6ab25830';

describe('an archive of format 3', () => {
  const on = useSite({ ANNAL_RETENTION: '99999d' });

  it('opens whole: an environment, a TypeScript function with its keys and rollout, and an API key', async () => {
    expect(await on.site.run(['import', path.join(__dirname, 'archive-3.tar.gz')])).toMatchObject({
      code: 0,
    });
    const api = await on.site.start();
    expect(await on.site.run(['verify'])).toMatchObject({ code: 0 });

    const staging = api.in('staging');
    expect(await staging.read('visits')).toMatchObject({
      version: 2,
      invocation_count: 2,
      rollout: { version: 2, baseline_version: 1, percent: 50 },
    });
    expect(bodyOf(await staging.post('/functions/v1/visits/replay', { version: 2 }))).toMatchObject({
      replayed: 2,
      same: 2,
    });
    expect((await staging.invoke('visits')).text).toBe('visit 3');
    expect((await api.get('/kv/v1/settings/colour')).text).toBe('green');
    expect(bodyOf(await new Api(api.url, ARCHIVED_KEY).get('/whoami/v1'))).toMatchObject({
      subject: 'key:ci',
      environments: ['staging'],
    });
  });
});
