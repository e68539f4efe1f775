import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { gzipSync } from 'node:zlib';
import { useServer } from '../support/annal';
import { expectError } from '../support/api';

const BUILT = path.join(__dirname, '../../dist/dashboard');

describe("the dashboard's files", () => {
  const server = useServer();

  it('serves the page with no token, under a policy that allows nothing inline or from outside', async () => {
    const { status, headers, text } = await server.api.anonymous.get('/');
    expect([status, headers.get('cache-control')]).toEqual([200, 'no-cache']);
    expect(text).toContain('<title>Annal</title>');
    const policy = headers.get('content-security-policy');
    expect(policy?.split('; ')).toEqual(
      expect.arrayContaining(["default-src 'none'", "frame-ancestors 'none'"]),
    );
    expect(policy).not.toMatch(/unsafe|https?:|data:|\*/);
  });

  it('serves what the page names, compressed and cached for good', async () => {
    const { anonymous } = server.api;
    const assets = (await anonymous.get('/')).text.match(/\/assets\/[^"]+/g) ?? [];
    expect(assets.map((asset) => path.extname(asset)).sort()).toEqual(['.css', '.js']);
    for (const asset of assets) {
      const { headers, text } = await anonymous.get(asset, { 'accept-encoding': 'gzip' });
      expect(headers.get('content-encoding')).toBe('gzip');
      expect(headers.get('cache-control')).toContain('immutable');
      expect(text).toBe(readFileSync(path.join(BUILT, asset), 'utf8'));
    }
  });

  it.each(['/nothing', '/assets/gone.js', '/assets/'])("leaves %s to the API's 404", async (route) => {
    const answer = await server.api.anonymous.get(route);
    expectError(answer, 404, 'NOT_FOUND');
    expect(answer.headers.get('cache-control') ?? '').not.toContain('immutable');
  });

  it('weighs under 150 KB gzipped', () => {
    const files = readdirSync(BUILT, { recursive: true, encoding: 'utf8' }).filter((file) =>
      /\.(?!gz$)\w+$/.test(file),
    );
    expect(files).toContain('index.html');
    const sizes = files.map((file) => gzipSync(readFileSync(path.join(BUILT, file))).length);
    expect(sizes.reduce((sum, size) => sum + size)).toBeLessThan(150_000);
  });
});
