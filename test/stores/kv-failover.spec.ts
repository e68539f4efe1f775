import { Site } from '../support/annal';
import { bodyOf } from '../support/api';
import { eventually } from '../support/eventually';
import { etagOf, Kv } from '../support/kv';
import { missingOwnMongo } from '../support/mongod';
import { describeUnless } from '../support/needs';
import { cleanUps } from '../contract/fixtures';
import { startReplicaSet } from './replica-set';

describeUnless(missingOwnMongo(), 'keys on three MongoDB members whose primary loses its majority', () => {
  const defer = cleanUps();

  it('lose no answered write, add nothing twice, and rest no answer on a write that is taken back', async () => {
    const members = await startReplicaSet();
    defer(members.stop);
    const site = await Site.create(
      { ANNAL_MONGO_URL: `${members.url}&wtimeoutMS=1000&heartbeatFrequencyMS=500` },
      'embedded',
    );
    defer(() => site.destroy());
    const kv = new Kv(await site.start('gateway'));
    await Promise.all([kv.set('doomed', 'here'), kv.set('n', '10'), kv.set('cut-off', '10')]);
    const statuses = async () => {
      const answers = [
        kv.put('lock', 'mine', { headers: { 'if-none-match': '*' } }),
        kv.delete('doomed'),
        kv.add('n', 1),
      ];
      return (await Promise.all(answers)).map(({ status }) => status);
    };

    await members.loseMajority();
    expect(await statuses()).toEqual([503, 503, 503]);
    const unsettled = await kv.get('n');
    expect(unsettled.text).toBe('11');
    // The old primary now has the lock and lacks the key, which must not count as a 409 and a 204.
    expect(await statuses()).toEqual([503, 503, 503]);

    const cutOff = kv.add('cut-off', 1);
    await eventually(async () => expect((await kv.get('cut-off')).text).toBe('11'));
    await members.electAnother();
    const { status } = await cutOff;
    await eventually(async () => bodyOf(await kv.api.get('/readyz')));
    expect(status === 200 ? ['11'] : ['10', '11']).toContain((await kv.get('cut-off')).text);
    expect((await kv.get('doomed')).text).toBe('here');
    expect(await statuses()).toEqual([204, 204, 200]);
    expect((await kv.get('n')).text).toBe('11');
    expect((await kv.put('n', '0', { headers: { 'if-match': etagOf(unsettled) } })).status).toBe(409);
  }, 120_000);
});
