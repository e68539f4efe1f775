import { type ChildProcess, spawn } from 'node:child_process';
import {
  constants,
  generateKeyPairSync,
  type KeyPairKeyObjectResult,
  publicEncrypt,
  sign,
} from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { buildFunction } from '#platform/toolchain';
import { bundleForWorkerd, missingWorkerd, moduleConfig, workerd } from '../../scripts/workerd.cjs';
import { useServer } from '../support/annal';
import { eventually } from '../support/eventually';
import { describeUnless } from '../support/needs';
import { writeFiles } from './functions';
import { useUpstream } from './upstream';

const SUITE = path.join(__dirname, 'handlers/suite.mjs');

/** The keys of each file's exported object. A test below checks them against the function's own list. */
const CASES = ['platform', 'crypto', 'network', 'libraries'].flatMap((file) => {
  const [, cases = ''] = readFileSync(path.join(__dirname, `handlers/${file}.mjs`), 'utf8').split(
    /^export const/m,
  );
  return [...cases.matchAll(/^ {2}(?:async )?(\w+)[(:]/gm)].map(([, name]) => name!);
});

function signed({ publicKey, privateKey }: KeyPairKeyObjectResult, hash: string, options: object = {}) {
  return {
    publicJwk: publicKey.export({ format: 'jwk' }),
    privateJwk: privateKey.export({ format: 'jwk' }),
    spki: publicKey.export({ format: 'der', type: 'spki' }).toString('hex'),
    pkcs8: privateKey.export({ format: 'der', type: 'pkcs8' }).toString('hex'),
    signature: sign(hash, Buffer.from('signed'), {
      key: privateKey,
      dsaEncoding: 'ieee-p1363',
      ...options,
    }).toString('hex'),
  };
}

describeUnless(missingWorkerd(), 'the same handlers on Annal and on workerd', () => {
  const on = useServer({ ANNAL_OUTBOUND_ALLOWED_RANGES: '127.0.0.1/32' });
  const upstream = useUpstream();
  const rsa = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const keys = {
    rs256: signed(rsa, 'sha256'),
    ps384: signed(rsa, 'sha384', { padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: 48 }),
    es256: signed(generateKeyPairSync('ec', { namedCurve: 'P-256' }), 'sha256'),
    es512: signed(generateKeyPairSync('ec', { namedCurve: 'P-521' }), 'sha512'),
    oaep: publicEncrypt({ key: rsa.publicKey, oaepHash: 'sha256' }, Buffer.from('sealed')).toString('hex'),
  };
  const urls = { annal: '', workerd: '' };
  let peer: ChildProcess;
  let name: string;
  let calls = 0;

  beforeAll(async () => {
    const { folder } = on.site;
    writeFiles(folder, { 'worker.mjs': bundleForWorkerd(SUITE), 'config.capnp': moduleConfig(0) });
    peer = spawn(workerd().binary, ['serve', 'config.capnp', '--control-fd=3'], {
      cwd: folder,
      stdio: ['ignore', 'ignore', 'inherit', 'pipe'],
    });
    const [line] = await once(createInterface(peer.stdio[3] as Readable), 'line');
    urls.workerd = `http://127.0.0.1:${JSON.parse(line).port}`;

    const { wasm, warnings } = await buildFunction(SUITE);
    expect(warnings).toEqual([]);
    name = await on.api.create(wasm, { config: { record: true, timeout: 50, allowed_hosts: ['127.0.0.1'] } });
    urls.annal = `${on.api.url}/functions/v1/invoke/${name}`;
  });
  afterAll(() => void peer?.kill());

  async function replyOf(url: string, init: RequestInit) {
    const reply = await fetch(url, { ...init, redirect: 'manual' });
    const [type, location, status] = ['content-type', 'location', 'status'].map((header) =>
      reply.headers.get(header),
    );
    const bytes = Buffer.from(await reply.arrayBuffer());
    const body =
      type === 'application/json' && bytes.length > 0 ? JSON.parse(bytes.toString()) : bytes.toString('hex');
    // Annal gives a reply without a type one, also when it is empty.
    return {
      code: reply.status,
      type: bytes.length > 0 && type,
      location,
      status,
      cookies: reply.headers.getSetCookie(),
      body,
    };
  }

  async function expectSame(route: string, init: RequestInit = {}) {
    const expected = await replyOf(urls.workerd + route, init);
    expect(expected.code).toBeLessThan(400);
    calls++;
    const headers = { authorization: `Bearer ${on.api.token}`, ...init.headers };
    expect(await replyOf(urls.annal + route, { ...init, headers })).toEqual(expected);
    return expected.body;
  }

  it('lists every case', async () => {
    expect(await expectSame('/list')).toEqual(CASES);
  });

  it.each(CASES)('%s', async (route) => {
    await expectSame(`/${route}`, {
      method: 'POST',
      body: JSON.stringify({ ...keys, upstream: upstream.url }),
    });
  });

  it.each<[string, RequestInit]>([
    ['/inspect/a%20b/%C3%A9?x=1&y=%2F', { headers: { 'x-note': 'hi' } }],
    ['/inspect', { method: 'PATCH', body: Uint8Array.of(0, 200) }],
    ['/inspect', { method: 'HEAD' }],
    ['/echo', { method: 'POST', body: Buffer.alloc(300_000, 'ab\0\xff') }],
    ['/streamed', {}],
    ['/empty', {}],
    ['/moved', {}],
  ])('exchange %#: %s', async (route, init) => {
    await expectSame(route, init);
  });

  it("reads a form as Node's fetch writes it", async () => {
    const body = new FormData();
    body.set('note', 'é');
    body.set('file', new Blob(['--line\r\n']), 'ü.txt');
    expect(await expectSame('/upload', { method: 'POST', body })).toEqual(['é', 'ü.txt', '--line\r\n']);
  });

  it('replays every one of those calls the same, and makes no request', async () => {
    await eventually(async () => {
      const { body } = await on.api.post(`/functions/v1/${name}/replay`, { version: 1, effects: true });
      expect(body).toMatchObject({ same: calls, changed: 0, failed: 0 });
    });
    expect(upstream.requests).toEqual([]);
  });
});
