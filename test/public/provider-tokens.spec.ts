import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { TokenVerifier } from '#platform/access';

describe("telling the identity provider's tokens from an app's own", () => {
  let keys: object[];
  const server = createServer(({ url }, response) =>
    response.writeHead(url === '/down' ? 500 : 200).end(JSON.stringify({ keys })),
  );
  let provider: CryptoKey, stranger: CryptoKey;
  beforeAll(async () => {
    const pair = await generateKeyPair('ES256');
    [provider, stranger] = [pair.privateKey, (await generateKeyPair('ES256')).privateKey];
    keys = [await exportJWK(pair.publicKey)];
    await once(server.listen(0, '127.0.0.1'), 'listening');
  });
  afterAll(() => void server.close());

  async function couldBeOurs(key: CryptoKey, iss: string, issuer?: string, path = '/keys') {
    const jwksUrl = `http://127.0.0.1:${(server.address() as AddressInfo).port}${path}`;
    const expired = await new SignJWT({ iss, exp: 1 }).setProtectedHeader({ alg: 'ES256' }).sign(key);
    return new TokenVerifier({ jwksUrl, issuer, roles: {} }).couldBeOurs(`Bearer ${expired}`);
  }

  it('goes by the issuer, whoever signed the token', async () => {
    expect(await couldBeOurs(stranger, 'https://id.example', 'https://id.example')).toBe(true);
    expect(await couldBeOurs(stranger, 'https://app.example', 'https://id.example')).toBe(false);
  });

  it('goes by the keys if no issuer is set, and assumes the worst while they cannot be had', async () => {
    expect(await couldBeOurs(provider, 'any')).toBe(true);
    expect(await couldBeOurs(stranger, 'any')).toBe(false);
    expect(await couldBeOurs(stranger, 'any', undefined, '/down')).toBe(true);
  });
});
