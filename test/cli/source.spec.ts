import { bodyOf, expectError } from '../support/api';
import { prints } from '../support/guests';
import { describeUnless } from '../support/needs';
import { withSection, withSource } from '../support/source';
import { missingTerminal, useCli } from './cli';

const FIRST = { 'main.ts': 'export default {\n\tprice: 1,\n};\n', 'old.ts': 'moved\n', 'gone.ts': 'bye\n' };
const SECOND = { 'main.ts': 'export default {\r\n\tprice: 2,\r\n};\r\n', 'new.ts': 'moved\n' };
const ODD = JSON.parse(`{"__proto__": "\\u001b[2Jwiped\\r", "../x\\n\\u001b[1m": "${'y'.repeat(100_000)}"}`);

describe("a function's source", () => {
  const cli = useCli();
  const { ok, json, refuses } = cli;
  const get = (query = '') => cli.api.get(`/functions/v1/shop/source${query}`);

  beforeAll(async () => {
    const plain = await prints('ok');
    await cli.api.create(plain, { name: 'shop' });
    const later = [
      withSource(plain, FIRST),
      withSource(plain, SECOND),
      withSource(await prints('rebuilt'), SECOND),
      withSection(plain, '['.repeat(1_000_000)),
      withSource(plain, { 'big.json': 'x'.repeat(5 * 2 ** 20) }),
      withSource(plain, ODD),
    ];
    for (const wasm of later) await cli.api.register('shop', { wasm });
  });

  it('is given for any version, to whoever may read', async () => {
    const answer = await cli.api.as('viewer').get('/functions/v1/shop/source?version=2');
    expect([bodyOf(answer), answer.headers.get('etag')]).toEqual([{ files: FIRST }, '"2"']);
    const { paths } = bodyOf(await cli.api.get('/openapi.json'));
    expect(paths['/functions/v1/{name}/source'].get.responses[200].content).toEqual({
      'application/json': { schema: expect.objectContaining({ required: ['files'] }) },
    });
    expect((await get()).text).toBe(JSON.stringify({ files: ODD }));
    expectError(await cli.api.anonymous.get('/functions/v1/shop/source'), 401, 'UNAUTHORIZED');
    expectError(await get('?version=99'), 404, 'VERSION_NOT_FOUND');
    expectError(await cli.api.get('/functions/v1/nobody/source'), 404, 'FUNCTION_NOT_FOUND');
  });

  it('is not found if it is missing, damaged or too large', async () => {
    expectError(await get('?version=1'), 404, 'NOT_FOUND', 'shop v1 has no source');
    expect(bodyOf(await get('?version=1&allow_missing=true'))).toEqual({ files: {} });
    expectError(await get('?version=5&allow_missing=true'), 404, 'NOT_FOUND', 'nested deeper');
    expectError(await get('?version=6'), 404, 'NOT_FOUND', 'larger than 4 MiB');
  });

  it('is compared line by line in annal diff, but not under --json', async () => {
    const output = await ok('diff', 'shop', '2', '3');
    expect(output).toContain('/wasm_hash');
    expect(output.slice(output.indexOf('--- a/')).split('\n')).toEqual([
      ...['--- a/gone.ts', '+++ /dev/null', '@@ -1,1 +0,0 @@', '-bye', ''],
      ...['--- a/main.ts', '+++ b/main.ts', '@@ -1,3 +1,3 @@'],
      ...[' export default {', '-\tprice: 1,', '+\tprice: 2,', ' };', ''],
      ...['renamed old.ts → new.ts', '--- a/old.ts', '+++ b/new.ts', 'Its text is the same.', ''],
    ]);
    expect(await json('diff', 'shop', '2', '3')).toEqual(await cli.api.read('shop/diff?from=2&to=3'));
  });

  it('says why annal diff has no lines to show', async () => {
    expect(await ok('diff', 'shop', '1', '2')).toContain('annal source shop --version 2');
    expect(await ok('diff', 'shop', '3', '4')).toContain('The source is the same');
    expect(await cli.run(['diff', 'shop', '4', '5'])).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('/wasm_hash'),
      stderr: expect.stringContaining('shop v5 cannot be read'),
    });
  });

  it('is printed whole, or one file exactly', async () => {
    expect(await ok('source', 'shop', '--version', '3')).toBe(
      `==> main.ts <==\nexport default {\n\tprice: 2,\n};\n\n==> new.ts <==\nmoved\n`,
    );
    expect(await ok('source', 'shop', '--version', '3', './main.ts')).toBe(SECOND['main.ts']);
    expect(await ok('source', 'shop', '__proto__', '--json')).toBe(
      '{"files":{"__proto__":"\\u001b[2Jwiped\\r"}}\n',
    );
    await refuses(['source', 'shop', 'constructor'], 5, 'It has __proto__, ../x');
    await refuses(['source', 'shop', '--version', '1'], 5, 'has no source');
  });

  describeUnless(missingTerminal(), 'on a terminal', () => {
    it('has our colours and none of its own, and a huge line is cut', async () => {
      const { stdout } = await cli.shell('annal diff shop 2 7; annal source shop __proto__', 100);
      expect(stdout).toContain('\x1b[31m-\tprice: 1,\x1b[39m');
      expect(stdout).toContain('\x1b[32m+\\u001b[2Jwiped\\r\x1b[39m');
      expect(stdout).toContain('+++ b/../x\\n\\u001b[1m');
      expect(stdout).toContain('cut from 100,000 characters');
      expect(stdout).not.toContain('\x1b[2J');
    });
  });
});
