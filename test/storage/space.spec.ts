import { readdirSync, statSync } from 'node:fs';
import path from 'node:path';
import { useSite } from '../support/annal';
import { eventually } from '../support/eventually';
import { prints } from '../support/guests';
import { addFinishedDeliveries } from './finished-deliveries';

const MB = 1e6;

describe('the embedded stores', () => {
  const on = useSite();
  /** With its write-ahead log. */
  const sizeOf = (file: string) =>
    readdirSync(on.site.dataDir)
      .filter((name) => name.startsWith(file))
      .reduce((total, name) => total + statSync(path.join(on.site.dataDir, name)).size, 0);

  it('give back the space of 20,000 expired deliveries while the service runs', async () => {
    const api = await on.site.start('gateway');
    const target = await api.read(await api.create(await prints('ok')));
    await addFinishedDeliveries(on.site, { ...target, created_version: 1 }, 20_000, Date.now());
    expect(sizeOf('events.db')).toBeGreaterThan(30 * MB);
    await api.process.stop();

    const server = await on.site.start('serve', { ANNAL_DELIVERY_RETENTION: '1s' });
    await eventually(() => {
      expect(sizeOf('events.db')).toBeLessThan(2 * MB);
      expect(sizeOf('read-model.db')).toBeLessThan(2 * MB);
    }, 200_000);
    expect(await server.all('/deliveries/v1', 'deliveries')).toEqual([]);
  }, 300_000);
});
