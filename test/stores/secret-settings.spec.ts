import { generateKeyPairSync, sign } from 'node:crypto';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import path from 'node:path';
import { cleanUps } from '../contract/fixtures';
import { Site } from '../support/annal';
import { Api, bodyOf } from '../support/api';
import { expectUnavailable } from './own-stores';

const SECRET = /hunter2/i;

/** Stands for a careless library: it prints every setting in each way that it can, and then crashes. */
const BLABBER = `
const { isMainThread, Worker } = require('node:worker_threads');
if (isMainThread) process.on('SIGUSR2', () => {
  const settings = Object.entries(process.env).filter(([name]) => name.startsWith('ANNAL_'));
  const text = settings.map(([name, value]) => name + '=' + value + ' ' + decodeURIComponent(value)).join(' ');
  console.log('logged', text);
  console.error('as JSON', JSON.stringify(settings));
  process.stderr.write(Buffer.from('as bytes ' + text));
  process.emitWarning('warned ' + text);
  new Worker('console.error("on a thread", require("node:worker_threads").workerData)', { eval: true, workerData: text })
    .on('exit', () => setTimeout(() => Promise.reject(Object.assign(new Error('crashed ' + text), { settings })), 50));
});`;

describe('a secret in a setting', () => {
  const defer = cleanUps();
  const { publicKey, privateKey } = generateKeyPairSync('ed25519');
  let site: Site;
  /** Serves a key set to the right password, and is no store. */
  let host: string;
  beforeAll(async () => {
    site = await Site.create(
      { ANNAL_STORE_WAIT: '1s', ANNAL_LOG_LEVEL: 'debug', ANNAL_DEBUG: '1' },
      'embedded',
    );
    defer(() => site.destroy());
    const server = createServer(({ headers }, response) => {
      response.statusCode = headers.authorization === `Basic ${btoa('app:hunter2/j@wks')}` ? 200 : 401;
      response.end(JSON.stringify({ keys: [publicKey.export({ format: 'jwk' })] }));
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    defer(async () => server.close().closeAllConnections());
    host = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  });

  function providersToken() {
    const encode = (part: object) => Buffer.from(JSON.stringify(part)).toString('base64url');
    const signed = `${encode({ alg: 'EdDSA' })}.${encode({ sub: 'ops-1', role: 'admin', exp: 2 ** 32 })}`;
    return `${signed}.${sign(null, Buffer.from(signed), privateKey).toString('base64url')}`;
  }

  it('is in no output, warning or crash, whichever library prints it', async () => {
    const blabber = path.join(site.folder, 'blabber.cjs');
    writeFileSync(blabber, BLABBER);
    const api = await site.start('gateway', {
      NODE_OPTIONS: `--require ${blabber}`,
      ANNAL_JWT_SECRET: 'a "quoted" hunter2 that is long enough for tokens',
      ANNAL_SECRET_KEY: 'hunter2 seals',
      ANNAL_PREVIOUS_SECRET_KEYS: 'hunter2 sealed, hunter2\\before',
      ANNAL_TOKEN: 'hunter2.token',
      ANNAL_URL: `http://app:hunter2url@${host}`,
      ANNAL_JWKS_URL: `http://app:hunter2%2Fj%40wks@${host}/keys?api_key=hunter2key`,
      ANNAL_SOURCE_MONGO_URL: `mongodb://app:hunter2%3Asource@${host}/shop?tlsCertificateKeyFilePassword=hunter2pem`,
    });
    bodyOf(await new Api(api.url, providersToken()).get('/functions/v1'));
    expect(await api.process.stop('SIGUSR2')).toBe(1);
    const output = api.process.stdout + api.process.stderr;
    for (const way of ['logged', 'as JSON', 'as bytes', 'warned', 'on a thread', 'crashed'])
      expect(output).toMatch(new RegExp(`${way} .*ANNAL_SECRET_KEY.{1,3}\\*\\*\\*`));
    expect(output).not.toMatch(SECRET);
  });

  it('is not in the reply when the identity provider refuses it', async () => {
    const env = {
      ANNAL_JWKS_URL: `http://app:hunter2wrong@${host}/keys`,
      ANNAL_DATA_DIR: `${site.folder}/other`,
    };
    const api = await site.start('gateway', env);
    const answer = await new Api(api.url, providersToken()).get('/functions/v1');
    expectUnavailable(answer, 'ANNAL_JWKS_URL');
    await api.process.stop();
    expect(answer.text + api.process.stderr).not.toMatch(SECRET);
  });

  it.each([
    ['serve', 'ANNAL_JWT_SECRET', 'hunter2'],
    ['serve', 'ANNAL_JWKS_URL', 'http://app:hunter2/x@HOST'],
    ['serve', 'ANNAL_MONGO_URL', 'mongodb://app:hunter2%zz@HOST/annal'],
    ['worker', 'ANNAL_SOURCE_MONGO_URL', 'mongodb://app:hunter2/x@HOST/shop'],
    ['serve', 'ANNAL_EVENTSTORE_URL', 'esdb://app:hunter2%2Fx@HOST?tls=false&tlsVerifyCert=false'],
    ['serve', 'ANNAL_EVENTSTORE_URL', 'esdb://app:hunter2%zz@HOST?tls=perhaps'],
    ['verify', 'ANNAL_EVENTSTORE_URL', 'esdb://app:hunter2x@HOST?tls=false&nonsense=1'],
    ['rebuild', 'ANNAL_MONGO_URL', 'mongodb://app:hunter2x@HOST/annal?nonsense=1'],
    ['export out.tar.gz', 'ANNAL_MONGO_URL', 'mongo://app:hunter2x@HOST/annal'],
    ['list', 'ANNAL_URL', 'http://app:hunter2x@HOST'],
  ])('is not printed when `annal %s` fails on %s=%s', async (command, setting, value) => {
    const env = { [setting]: value.replace('HOST', host), ANNAL_DATA_DIR: site.folder };
    const { code, stdout, stderr } = await site.run(command.split(' '), env);
    expect([code === 0, stderr]).toEqual([false, expect.stringContaining('error: ')]);
    expect(stdout + stderr).not.toMatch(SECRET);
  });
});
