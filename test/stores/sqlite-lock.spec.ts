import path from 'node:path';
import Database from 'better-sqlite3';
import { useSite } from '../support/annal';
import { bodyOf, expectError } from '../support/api';
import { prints } from '../support/guests';

describe('an embedded log that another program has locked', () => {
  const on = useSite();

  it('refuses writes with 503, goes on with reads and calls, and recovers', async () => {
    const api = await on.site.start();
    const name = await api.create(await prints('alive'));
    const other = new Database(path.join(on.site.dataDir, 'events.db'));
    other.exec('BEGIN IMMEDIATE');
    const writes = Promise.all(['a', 'b', 'c'].map((description) => api.patch(name, { description })));
    expect([(await api.invoke(name)).text, (await api.read(name)).version]).toEqual(['alive', 1]);
    for (const refused of await writes) expectError(refused, 503, 'STORE_UNAVAILABLE', 'SQLite');
    other.close();
    expect(bodyOf(await api.patch(name, { description: 'd' })).version).toBe(2);
  });
});
