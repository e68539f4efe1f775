import { openMongo } from '#storage/mongo';
import { cleanUps } from '../contract/fixtures';
import { Site } from '../support/annal';
import { bodyOf } from '../support/api';
import { eventually } from '../support/eventually';
import { startOwnMongo, type TestMongo, withClient } from '../support/mongod';
import { describeUnless } from '../support/needs';
import { expectUnavailable } from './own-stores';
import { missingSecuredMongo, startSecuredMongo } from './secured-mongo';

const [STORE, SOURCE] = ['ANNAL_MONGO_URL', 'ANNAL_SOURCE_MONGO_URL'];
const SECRETS = /hunter2x|wrong-password/;

describeUnless(missingSecuredMongo(), 'a MongoDB that cannot be used', () => {
  const defer = cleanUps();
  let site: Site;
  let secured: Awaited<ReturnType<typeof startSecuredMongo>>;
  let plain: Required<TestMongo>;
  beforeAll(async () => {
    site = await Site.create({ ANNAL_STORE_WAIT: '10m' }, 'embedded');
    defer(() => site.destroy());
    plain = await startOwnMongo({ failPoints: true });
    defer(plain.stop);
    secured = await startSecuredMongo(site.folder);
    defer(secured.stop);
  });

  async function expectStop(setting: string, url: string, advice: string) {
    const { code, stdout, stderr } = await site.run(['serve'], { [setting]: url });
    expect([code, stderr.split('\n')[0]]).toEqual([
      1,
      expect.stringMatching(`^error: ${setting}: MongoDB .*${advice}`),
    ]);
    expect(stdout + stderr).not.toMatch(SECRETS);
  }

  it('stops start-up at once, with the cause and the fix in the first line', async () => {
    const { urlOf } = secured;
    const wrong = { password: 'wrong-password' };
    await Promise.all([
      expectStop(STORE, urlOf('writer', wrong), `refused the user or password. Correct them in ${STORE}`),
      expectStop(STORE, urlOf('reader'), 'forbids this.*Grant that user the readWrite role'),
      expectStop(STORE, urlOf('writer', { options: '' }), `accepts only TLS. Add tls=true to ${STORE}`),
    ]);
  });

  it('stops nothing if it is a source, and is named by the log, /readyz and /sources', async () => {
    const { urlOf } = secured;
    const advice = {
      [urlOf('reader', { password: 'wrong-password' })]:
        `refused the user or password. Correct them in ${SOURCE}`,
      [urlOf('nobody')]: 'forbids this.*Grant that user the read role',
      [urlOf('reader', { options: '&tls=true' })]: 'not trusted here. Add tlsCAFile',
    };
    const checks = Object.entries(advice).map(async ([url, problem], index) => {
      const api = await site.start('serve', { [SOURCE]: url, ANNAL_DATA_DIR: `${site.folder}/${index}` });
      const cause = expect.stringMatching(problem);
      await eventually(async () =>
        expect(bodyOf(await api.get('/sources/v1')).sources).toMatchObject([{ state: 'retrying', cause }]),
      );
      expect(bodyOf(await api.get('/readyz')).warnings).toEqual([cause]);
      expect(await api.process.stop()).toBe(0);
      expect(api.process.stderr).toMatch(new RegExp(`"level":"error".*"store":"mongodb_source".*${problem}`));
      expect(api.process.stderr).not.toMatch(SECRETS);
    });
    await Promise.all(checks);
  });

  it('tells the other faults of a URL apart', async () => {
    const { urlOf } = secured;
    const advice = {
      [urlOf('')]: 'Put a user and password in',
      [`${plain.url}&tls=true`]: 'does not use TLS. Set tls=false',
      [urlOf('writer').replace('127.0.0.1', 'localhost')]: 'certificate for another host name',
      [urlOf('writer', { options: `&tls=true&tlsCAFile=${site.folder}/none` })]:
        'TLS file that cannot be read',
    };
    const checks = Object.entries(advice).map(async ([url, problem]) => {
      const connection = await openMongo(url, STORE);
      defer(() => connection.close());
      await expect(connection.run((db) => db.collection('any').findOne())).rejects.toMatchObject({
        diagnosis: { problem: expect.stringContaining(problem), needsOperator: true },
      });
    });
    await Promise.all(checks);
  });

  it('is named by /readyz, /sources and the log when rights are taken away later', async () => {
    const env = { [STORE]: secured.urlOf('writer'), [SOURCE]: secured.urlOf('reader') };
    const api = await site.start('serve', { ...env, ANNAL_DATA_DIR: `${site.folder}/other` });
    const setRole = (user: string, ...names: string[]) =>
      secured.admin({ updateUser: user, roles: names.map((role) => ({ role, db: 'shop' })) });

    await setRole('reader');
    const source = await eventually(async () => {
      const { text } = await api.get('/sources/v1');
      expect(text).toMatch(`"retrying","cause":"MongoDB forbids this to the user in ${SOURCE}`);
      return text;
    });
    expect(bodyOf(await api.get('/readyz')).warnings).toEqual([expect.stringContaining('the read role')]);

    await setRole('writer', 'read');
    const readiness = await eventually(async () => {
      const answer = await api.get('/readyz');
      expectUnavailable(answer, 'Grant that user the readWrite role');
      return answer;
    });
    expect(readiness.body.stores).toEqual({ event_log: 'up', read_model: 'down' });

    await Promise.all([setRole('writer', 'readWrite'), setRole('reader', 'read')]);
    await eventually(async () => expect(bodyOf(await api.get('/readyz')).warnings).toBeUndefined());
    await api.process.stop();
    expect(api.process.stderr).toMatch(/"store":"read_model".*the readWrite role/);
    expect(api.process.stderr).toMatch(/"store":"mongodb_source".*the read role/);
    expect(source + readiness.text + api.process.stderr).not.toMatch(SECRETS);
  });

  it("obeys a URL's time-outs, both shorter and longer than its own", async () => {
    const data = { failCommands: ['count'], blockConnection: true, blockTimeMS: 5500 };
    await withClient(plain.url, (client) =>
      client.db('admin').command({ configureFailPoint: 'failCommand', mode: 'alwaysOn', data }),
    );
    const count = async (options: string) => {
      const connection = await openMongo(plain.url + options, STORE);
      defer(() => connection.close());
      return connection
        .run((db) => db.command({ count: 'any' }))
        .then(
          ({ n }) => n,
          ({ cause }) => cause.message,
        );
    };
    expect(await Promise.all(['', '&socketTimeoutMS=900', '&sockettimeoutms=60000'].map(count))).toEqual([
      'No answer in 5000 ms',
      expect.stringContaining('timed out'),
      0,
    ]);
  });

  it('is waited for when it is only down, and a source that is down stops nothing', async () => {
    await plain.kill();
    const url = `${plain.url}&serverSelectionTimeoutMS=200`;
    const [{ code, stderr }, api] = await Promise.all([
      site.run(['serve'], { [STORE]: url, ANNAL_STORE_WAIT: '1s' }),
      site.start('serve', { [SOURCE]: url }),
    ]);
    const advice = 'the connection was refused. Start it, or correct the host and port in';
    expect([code, stderr.split('\n')[0]]).toEqual([1, expect.stringContaining(`${advice} ${STORE}`)]);
    await eventually(async () =>
      expect(bodyOf(await api.get('/readyz')).warnings).toEqual([
        expect.stringContaining(`${advice} ${SOURCE}`),
      ]),
    );
  });
});
