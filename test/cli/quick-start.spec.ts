import { mkdirSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import path from 'node:path';
import { useSite } from '../support/annal';
import { AnnalProcess } from '../support/annal-process';
import { Api } from '../support/api';
import { BUILD_LIMIT_MS, buildGuest } from '../support/examples';

const UNSET = { ANNAL_DATA_DIR: undefined, ANNAL_JWT_SECRET: undefined, ANNAL_SECRET_KEY: undefined };

describe('the quick start, with no setting but the port', () => {
  const held = useSite(UNSET, 'embedded');

  async function annal(...args: string[]) {
    const { code, stdout, stderr } = await held.site.run(args, { ANNAL_PORT: undefined });
    expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
    return stdout;
  }

  it(
    'deploys, calls, updates, compares and rolls back, and keeps it all over a restart',
    async () => {
      const { site } = held;
      for (const name of ['hello', 'hello-v2'])
        writeFileSync(path.join(site.folder, `${name}.wasm`), await buildGuest(name));
      const greeting = () => annal('invoke', 'hello', '--data', '{"name":"world"}');
      const server = await site.start();

      expect(await annal('deploy', 'hello.wasm')).toMatch(/^Deployed hello v1 /);
      expect(await greeting()).toBe('{"message":"Hello, world!"}\n');
      expect(
        await annal('deploy', 'hello-v2.wasm', '--name', 'hello', '--reason', 'say it in French'),
      ).toMatch(/^Deployed hello v2 /);
      expect(await greeting()).toBe('{"message":"Bonjour, world!"}\n');

      const rows = (await annal('history', 'hello'))
        .trimEnd()
        .split('\n')
        .map((line) => line.split(/ {2,}/));
      const [hash, user, time] = [
        expect.stringMatching(/^[0-9a-f]{12}$/),
        userInfo().username,
        expect.stringMatching(/Z$/),
      ];
      expect(rows).toEqual([
        ['VERSION', 'CHANGE', 'BINARY', 'BY', 'AT', 'REASON'],
        ['v2', 'update', hash, user, time, 'say it in French'],
        ['v1', 'created', hash, user, time, '-'],
      ]);
      expect(await annal('diff', 'hello', '1', '2')).toMatch(
        new RegExp(`^/wasm_hash\n- "${rows[2]?.[2]}\\w+"\n\\+ "${rows[1]?.[2]}\\w+"$`, 'm'),
      );
      expect(await annal('rollback', 'hello', '1')).toBe(
        `Rolled back hello to v1, as the new v3.\n  wasm_hash: ${rows[1]?.[2]} → ${rows[2]?.[2]}\n`,
      );
      expect(await greeting()).toContain('Hello, world!');

      expect(await server.process.stop()).toBe(0);
      await site.start();
      expect(await greeting()).toContain('Hello, world!');
      expect(await annal('list')).toMatch(/^hello +v3 +active +http /m);
    },
    BUILD_LIMIT_MS,
  );

  it('makes a token before the first start that the server then accepts', async () => {
    const token = await annal('token', '--role', 'viewer', '--subject', 'ci');
    expect(token).toMatch(/^[\w-]+\.[\w-]+\.[\w-]+\n$/);
    const { url } = await held.site.start();
    expect((await new Api(url, token.trim()).get('/whoami/v1')).body).toMatchObject({
      subject: 'ci',
      role: 'viewer',
    });
  });

  it('finds the data folder from a folder below it', async () => {
    const { url } = await held.site.start();
    const cwd = path.join(held.site.folder, 'functions', 'hello');
    mkdirSync(cwd, { recursive: true });
    expect((await new AnnalProcess(['whoami'], {}, { cwd }).result()).stdout).toContain(url);
  });
});
