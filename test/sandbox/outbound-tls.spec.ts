import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createServer, type ServerOptions } from 'node:https';
import { tmpdir } from 'node:os';
import path from 'node:path';
import type { TLSSocket } from 'node:tls';
import { type Server, useServer } from '../support/annal';
import { expectError } from '../support/api';
import { describeUnless } from '../support/needs';
import { fetcher, proxyServer, rawServer, useListener } from './servers';

const missing = spawnSync('openssl', ['version']).error && 'openssl is not installed';

describeUnless(missing, 'outbound HTTPS', () => {
  const folder = mkdtempSync(path.join(tmpdir(), 'annal-tls-'));
  const read = (file: string) => readFileSync(path.join(folder, file));
  const openssl = (line: string) => execFileSync('openssl', line.split(' '), { cwd: folder, stdio: 'pipe' });

  /** An authority, unless `issuer` is given. Everything shares one key, which does not matter here. */
  function certify(name: string, { issuer = '', host = 'localhost', days = 2 } = {}) {
    const subject = `-key key -subj /CN=${name} -addext subjectAltName=DNS:${host}`;
    if (!issuer) return openssl(`req -x509 ${subject} -out ${name}`);
    openssl(`req -new ${subject} -out request`);
    return openssl(
      `x509 -req -in request -CA ${issuer} -CAkey key -days ${days} -copy_extensions copy -out ${name}`,
    );
  }
  beforeAll(() => {
    openssl('genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256 -out key');
    certify('trusted');
    certify('stranger');
    certify('good', { issuer: 'trusted' });
    certify('expired', { issuer: 'trusted', days: 0 });
    certify('misnamed', { issuer: 'trusted', host: 'other.test' });
    certify('unknown', { issuer: 'stranger' });
  });
  afterAll(() => rmSync(folder, { recursive: true }));

  const env = {
    ANNAL_OUTBOUND_ALLOWED_RANGES: '127.0.0.1/32',
    NODE_EXTRA_CA_CERTS: path.join(folder, 'trusted'),
  };
  const on = useServer({ ...env, HTTPS_PROXY: 'http://annal:zz-marker-91@proxy.invalid' });
  const listen = useListener();
  let name: string;
  beforeAll(async () => {
    name = await on.api.create(await fetcher(), { config: { allowed_hosts: ['localhost'] } });
  });

  const identity = (certificate: string) => ({ key: read('key'), cert: read(certificate) });
  const secure = (certificate: string, options: ServerOptions = {}) =>
    createServer({ ...identity(certificate), ...options }, ({ socket }, response) =>
      response.end(`hello ${(socket as TLSSocket & { servername: string }).servername}`),
    );
  const fetch = (port: number, api: Server = on.api) =>
    api.invoke(name, JSON.stringify({ url: `https://localhost:${port}/` }));

  it('works, and start-up says once that HTTPS_PROXY is not used', async () => {
    expect((await fetch(await listen(secure('good')))).bytes.toString()).toBe('hello localhost');
    expect(on.api.process.stderr.match(/HTTPS_PROXY is set.*ANNAL_OUTBOUND_PROXY/g)).toHaveLength(1);
    expect(on.api.process.stderr).not.toContain('zz-marker-91');
  });

  it.each([
    ['has expired', () => secure('expired')],
    ['is for another host name', () => secure('misnamed')],
    ['is self-signed', () => secure('stranger')],
    ['has an unknown issuer', () => secure('unknown')],
    ['no TLS version from 1.2 up', () => secure('good', { minVersion: 'TLSv1', maxVersion: 'TLSv1.1' })],
    ['share no cipher', () => secure('good', { maxVersion: 'TLSv1.2', ciphers: 'AES128-SHA' })],
    ['client certificate', () => secure('good', { requestCert: true, maxVersion: 'TLSv1.2' })],
    ['requires a TLS client certificate', () => secure('good', { requestCert: true })],
    ['does not speak TLS', () => rawServer((socket) => socket.end('HTTP/1.1 400 Bad Request\r\n\r\n'))],
    ['during the TLS handshake', () => rawServer((socket) => socket.end())],
  ])('fails in plain words: %s', async (cause, server) => {
    const answer = await fetch(await listen(server()));
    expectError(answer, 500, 'HOST_FUNCTION_ERROR', cause);
    expect(answer.body.message).not.toMatch(/openssl|routines|\.c:/i);
  });

  it.each([
    ['http', 'local', '127.0.0.1'],
    ['https', 'proxy', 'localhost'],
  ])('goes through an %s proxy with %s DNS, and still checks the certificate', async (scheme, dns, asked) => {
    const { server, seen } = proxyServer(
      'annal:zz-marker-92',
      scheme === 'https' ? createServer(identity('good')) : undefined,
    );
    const api = await on.site.start('gateway', {
      ANNAL_OUTBOUND_PROXY: `${scheme}://annal:zz-marker-92@localhost:${await listen(server)}`,
      ANNAL_OUTBOUND_PROXY_DNS: dns,
      ANNAL_OUTBOUND_ALLOWED_RANGES: '127.0.0.1/32,::1/128',
    });
    const port = await listen(secure('good'));
    expect([(await fetch(port, api)).bytes.toString(), seen]).toEqual([
      'hello localhost',
      [`CONNECT ${asked}:${port}`],
    ]);
    expectError(
      await fetch(await listen(secure('misnamed')), api),
      500,
      'HOST_FUNCTION_ERROR',
      'another host name',
    );
    expect(api.process.stderr).not.toMatch(/zz-marker|HTTPS_PROXY/);
  });
});
