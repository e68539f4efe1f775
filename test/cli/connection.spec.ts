import { once } from 'node:events';
import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { userInfo } from 'node:os';
import path from 'node:path';
import { tokenFor, useSite } from '../support/annal';
import { Api, bodyOf } from '../support/api';
import { prints } from '../support/guests';
import { useCli } from './cli';

const claimsOf = (token: string) => JSON.parse(Buffer.from(token.split('.')[1]!, 'base64url').toString());

describe('finding the server and signing in', () => {
  const cli = useCli();
  const { ok, run, refuses } = cli;

  it('takes ANNAL_URL and ANNAL_TOKEN with no data folder', async () => {
    const ANNAL_TOKEN = tokenFor({ sub: 'ci', role: 'viewer' });
    const remote = {
      ANNAL_URL: `${cli.api.url}/`,
      ANNAL_TOKEN,
      ANNAL_DATA_DIR: 'absent',
      ANNAL_JWT_SECRET: undefined,
    };
    expect((await run(['whoami'], remote)).stdout).toMatch(/^Subject +ci\nRole +viewer$/m);
    await refuses(['delete', 'x'], 4, 'needs the right version.delete', remote);
  });

  it('says that the data folder is elsewhere, and makes none', async () => {
    await refuses(['list'], 4, 'set ANNAL_DATA_DIR', {
      ANNAL_URL: cli.api.url,
      ANNAL_DATA_DIR: 'absent',
      ANNAL_JWT_SECRET: undefined,
    });
    expect(existsSync(path.join(cli.site.folder, 'absent'))).toBe(false);
  });

  it('says where a refused token came from', async () => {
    await refuses(['list'], 4, 'came from ANNAL_TOKEN', { ANNAL_TOKEN: tokenFor({ role: 'admin', exp: 1 }) });
    await refuses(['list'], 4, 'made from ANNAL_JWT_SECRET', {
      ANNAL_JWT_SECRET: 'another secret'.repeat(3),
    });
  });

  it('tells a server that is not Annal from one that is down', async () => {
    const other = createServer((_, response) => response.end('<html>')).listen(0, '127.0.0.1');
    await once(other, 'listening');
    const ANNAL_PORT = String((other.address() as AddressInfo).port);
    await refuses(['list'], 3, "is not Annal's", { ANNAL_PORT }).finally(() => other.close());
    await refuses(['list'], 3, `Nothing is listening at http://127.0.0.1:${ANNAL_PORT}`, { ANNAL_PORT });
  });

  it('makes a token with the role, rights and lifetime that were asked for', async () => {
    const token = await ok(...'token --role invoker --subject ci --expires 15m --permission read'.split(' '));
    const { iat, exp } = claimsOf(token);
    expect(exp - iat).toBeCloseTo(900, -1);
    expect(bodyOf(await new Api(cli.api.url, token.trim()).get('/whoami/v1'))).toMatchObject({
      subject: 'ci',
      rights: ['functions.invoke', 'changes.post', 'read'],
    });
    await refuses(['token', '--role', 'root'], 2, 'invoker, viewer, developer, admin');
    await refuses(['token', '--permission', 'all'], 2, 'The rights are');
  });

  it('hands the browser a link that signs in, or prints it', async () => {
    const BROWSER = path.join(cli.site.folder, cli.file('browser', '#!/bin/sh\necho "$1" > opened\n'));
    chmodSync(BROWSER, 0o755);
    expect((await run(['open'], { BROWSER })).stdout).toBe(
      `Opened ${cli.api.url} as ${userInfo().username}.\n`,
    );
    const links = [
      readFileSync(path.join(cli.site.folder, 'opened'), 'utf8'),
      (await run(['open', '--print'], { BROWSER })).stdout,
      (await run(['open'], { BROWSER: `${BROWSER}-absent` })).stdout,
    ];
    for (const link of links) {
      const [url = '', token] = link.trim().split('/#token=');
      expect(url).toBe(cli.api.url);
      expect(bodyOf(await new Api(url, token).get('/whoami/v1')).role).toBe('admin');
    }
  });

  it('loads no server code for a client command', async () => {
    const name = await cli.api.create(await prints('x'));
    cli.file('probe.cjs', "process.on('exit', () => console.error(Object.keys(require.cache).join('\\n')));");
    const { code, stderr } = await run(['history', name], { NODE_OPTIONS: '--require ./probe.cjs' });
    const loaded = (pattern: RegExp) =>
      [...new Set([...stderr.matchAll(pattern)].map(([, found]) => found))].sort();
    expect(code).toBe(0);
    expect(loaded(/dist\/((?:apps|libs\/[^/]+)\/[^/]+)/g)).toEqual([
      'apps/cli',
      'libs/base/async',
      'libs/base/environments',
      'libs/base/errors',
      'libs/base/json',
      'libs/base/redaction',
      'libs/base/threads',
      'libs/platform/access',
      'libs/platform/data-folder',
    ]);
    expect(loaded(/.*node_modules\/([^/]+)/g)).toEqual([
      'ansi-regex',
      'commander',
      'emoji-regex',
      'is-fullwidth-code-point',
      'lru-cache',
      'picocolors',
      'string-width',
      'strip-ansi',
    ]);
  });
});

describe('a server that checks the issuer and the audience', () => {
  const held = useSite({ ANNAL_JWT_ISSUER: 'https://issuer.test', ANNAL_JWT_AUDIENCE: 'annal' });

  it("accepts the CLI's own token", async () => {
    await held.site.start();
    expect((await held.site.run(['list'])).code).toBe(0);
    expect((await held.site.run(['list'], { ANNAL_JWT_AUDIENCE: undefined })).code).toBe(4);
  });
});
