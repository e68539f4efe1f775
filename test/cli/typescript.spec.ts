import { existsSync, readFileSync, renameSync } from 'node:fs';
import path from 'node:path';
import { eventually } from '../support/eventually';
import { useCli } from './cli';

const greeter = (word: string) =>
  `export default async (request, env) => {\n  console.log('greeting');\n  return new Response(\`${word}, \${env.WHO ?? (await request.text())}\`);\n};\n`;

describe('source files', () => {
  const cli = useCli();
  const inFolder = (file: string) => path.join(cli.site.folder, file);

  it('are built, deployed, compared and replayed', async () => {
    const { wasm_hash } = await cli.json('build', cli.file('greet.ts', greeter('Hello')));
    expect(await cli.json('deploy', 'greet.ts', '--record', '--allow-host', 'a.example')).toMatchObject({
      name: 'greet',
      wasm_hash,
    });
    expect(await cli.ok('deploy', 'greet.wasm')).toContain('is unchanged');
    expect(await cli.ok('invoke', 'greet', '--data', 'world')).toMatch(/^Hello, world/);

    cli.file('greet.ts', greeter('Bonjour'));
    await eventually(async () =>
      expect(await cli.json('replay', 'greet', 'greet.ts')).toMatchObject({ changed: 1 }),
    );
    expect(await cli.run(['deploy', 'greet.ts', '--allow-host', 'a.example'])).toMatchObject({
      code: 0,
      stderr: '',
    });
    expect(await cli.ok('diff', 'greet')).toMatch(
      /^- {2}return new Response\(`Hello.*\n\+ {2}return new Response\(`Bonjour/m,
    );
  });

  it('are refused with the line, as text, and nothing is deployed or overwritten', async () => {
    const file = cli.file('broken.ts', "import pad from 'left-pad'; // \u001b[2J\nexport default pad;\n");
    const { code, stderr } = await cli.run(['deploy', file]);
    expect([code, stderr]).toEqual([
      2,
      expect.stringMatching(
        /^error: broken.ts:1:17: Cannot find "left-pad".\n.*\n {2}\| {17}\^\n.*npm install left-pad\n$/,
      ),
    ]);
    expect(stderr).not.toContain('\u001b');
    await cli.refuses(['build', 'missing.ts'], 2, 'there is no such file');
    await cli.refuses(['build', file, '-o', file], 2, 'names a source file');
    expect(readFileSync(inFolder(file), 'utf8')).toContain('left-pad');
  });

  it("are served by annal dev, which follows saves and leaves nothing in the folder's own installation", async () => {
    const dev = cli.site.spawn([
      'dev',
      cli.file('draft.ts', greeter('Hello')),
      '--port',
      '0',
      '--env',
      'WHO=dev',
    ]);
    const url = await dev.address();
    const serves = (expected: string) =>
      eventually(async () => expect(await (await fetch(`${url}/any?path`)).text()).toContain(expected));
    await serves('Hello, dev');
    await eventually(() => expect(dev.stdout).toMatch(/success .*\n +info +greeting/));

    cli.file('draft.ts', 'export default (');
    await serves('draft.ts:1:17');
    // As editors save.
    renameSync(inFolder(cli.file('draft.tmp', greeter('Bonjour'))), inFolder('draft.ts'));
    await serves('Bonjour, dev');
    expect((await fetch(`${url}/__scheduled`)).headers.get('x-function-version')).toBe('2');

    const dataFolder = /ANNAL_DATA_DIR=(\S+)/.exec(dev.stdout)![1]!;
    expect([existsSync(dataFolder), await dev.stop('SIGINT'), existsSync(dataFolder)]).toEqual([
      true,
      0,
      false,
    ]);
    await cli.refuses(['history', 'draft'], 5, 'draft');
  });
});
