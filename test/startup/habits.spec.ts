import { mkdirSync, realpathSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { JWT_SECRET, useSite } from '../support/annal';
import { AnnalProcess } from '../support/annal-process';
import { bodyOf } from '../support/api';
import { eventually } from '../support/eventually';

describe("start-up, with operators' habits", () => {
  const on = useSite();
  const saved = (name: string, content: string | Buffer) => {
    writeFileSync(path.join(on.site.folder, name), content);
    return name;
  };

  it('takes secrets from files however they were saved, in the server and the CLI', async () => {
    const env = {
      ANNAL_JWT_SECRET: undefined,
      ANNAL_JWT_SECRET_FILE: saved('jwt', Buffer.from(`\ufeff${JWT_SECRET}\r\n  \r\n`, 'utf16le')),
      ANNAL_MONGODB_URL: 'mongodb://db/annal',
      ANNAL_TIMEOUT: '1m',
      ANNAL_DEBUG: '1',
    };
    const api = await on.site.start('gateway', { ...env, ANNAL_TOKEN_FILE: saved('token', 'a-token') });
    bodyOf(await api.get('/whoami/v1'));
    expect((await on.site.run(['list'], { ...env, ANNAL_URL: api.url })).code).toBe(0);
    const warnings = api.process.stderr.split('\n').filter((line) => line.includes('A setting may not'));
    expect(warnings.filter((line) => /ANNAL_(JWT|TOKEN|TIMEOUT|DEBUG)/.test(line))).toEqual([]);
    expect(warnings).toContainEqual(expect.stringContaining('Did you mean ANNAL_MONGO_URL?'));

    const client = {
      ANNAL_URL_FILE: saved('address', `${api.url}\n`),
      ANNAL_TOKEN_FILE: saved('token', `${api.as('viewer').token}\r\n`),
    };
    expect(await on.site.run(['whoami'], { ...env, ...client, ANNAL_MONGODB_URL: undefined })).toMatchObject({
      stdout: expect.stringContaining('viewer'),
      stderr: '',
    });
  });

  it('says what is wrong with a secret file, and never prints what one holds', async () => {
    const url = saved('url', 'mongodb://app:hunter2-from-file@x@/annal\n');
    for (const [env, cause] of [
      [
        { ANNAL_SECRET_KEY: '', ANNAL_SECRET_KEY_FILE: 'absent' },
        'ANNAL_SECRET_KEY_FILE: cannot read absent',
      ],
      [{ ANNAL_SECRET_KEY: '', ANNAL_SECRET_KEY_FILE: saved('empty-key', '\n') }, 'empty-key is empty'],
      [{ ANNAL_SECRET_KEY_FILE: saved('key', 'key') }, 'but not both'],
      [{ ANNAL_MONGO_URL_FILE: url }, 'ANNAL_MONGO_URL'],
    ] as const) {
      const { code, stderr } = await on.site.run(['serve'], env);
      expect([code, stderr]).toEqual([1, expect.stringContaining(cause)]);
      expect(stderr).not.toContain('hunter2');
    }
  });

  it('names its data folder, says when it is new, and warns of the one above', async () => {
    const top = realpathSync(on.site.folder);
    const below = path.join(top, 'src');
    mkdirSync(below);
    const serve = async (cwd: string) => {
      const server = new AnnalProcess(['serve'], { ANNAL_PORT: '0' }, { cwd });
      await eventually(() => expect(server.stdout).toContain('Its data is in')).finally(() => server.stop());
      return server;
    };
    expect((await serve(top)).stdout).toContain(`${top}/.annal, which is new\n`);
    expect((await serve(top)).stdout).toContain(`${top}/.annal\n`);
    const second = await serve(below);
    expect(second.stdout).toContain(`${below}/.annal, which is new\n`);
    expect(second.stderr).toContain(`"existing_folder":"${top}/.annal"`);
  });
});
