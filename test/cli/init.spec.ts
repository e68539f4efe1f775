import { existsSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import path from 'node:path';
import { toolVariables } from '../../scripts/component-tools.cjs';
import { BUILD_LIMIT_MS, missingToolchain } from '../support/examples';
import { describeUnless } from '../support/needs';
import { useCli } from './cli';

const ROOT = path.join(__dirname, '../..');
const CARGO_CACHE = path.join(ROOT, '.cache', 'init-target');

// Each language, and an example that needs the same toolchain.
const LANGUAGES = {
  typescript: 'hello',
  assemblyscript: 'hello',
  go: 'short-links',
  rust: 'row-audit',
  python: 'guest-book',
};

describe('annal init', () => {
  const cli = useCli();

  for (const [language, example] of Object.entries(LANGUAGES)) {
    describeUnless(missingToolchain(example), `in ${language}`, () => {
      it(
        'prints steps that build, deploy and call the new function',
        async () => {
          const name = `greet-${language}`;
          const folder = path.join(cli.site.folder, name);
          const steps = (await cli.ok('init', name, '--language', language)).match(/(?<=^ {2}).*/gm)!;
          expect(existsSync(path.join(folder, '.gitignore'))).toBe(true);
          // The checkout's packages stand in for `npm install`, which would need the network.
          if (steps.includes('npm install'))
            symlinkSync(path.join(ROOT, 'node_modules'), path.join(folder, 'node_modules'));
          // Kept between runs, since Cargo may have to compile the standard library.
          if (language === 'rust') {
            mkdirSync(CARGO_CACHE, { recursive: true });
            symlinkSync(CARGO_CACHE, path.join(folder, 'target'));
          }
          // So do the tests' Python tools for a new virtual environment.
          const withPython = `PATH="$PATH:${toolVariables(['componentize-py']).VIRTUAL_ENV}/bin"`;
          const line = steps
            .filter((step) => step !== 'npm install')
            .map((step) => (step.includes('pip install') ? withPython : step))
            .join(' && ');
          expect(await cli.shell(`unset CARGO_TARGET_DIR; ${line}`)).toMatchObject({
            code: 0,
            stdout: expect.stringMatching(/\nHello, world!\n$/),
          });

          expect(await cli.ok('apply', '-f', name)).toContain(
            `~ ${name} (v1)\n    + vars.GREETING: ***\nPlan`,
          );
          expect(await cli.ok('invoke', name, '--data', 'world')).toBe('Hello, world!\n');

          await cli.ok('update', name, '--env', 'GREETING=Bonjour');
          const long = 'é'.repeat(10_000);
          expect(await cli.ok('invoke', name, '--data', long)).toBe(`Bonjour, ${long}!\n`);
        },
        BUILD_LIMIT_MS,
      );
    });
  }

  it.each(['typescript', 'assemblyscript'])(
    'asks for the %s packages that the checkout tests with',
    (language) => {
      const needs = (folder: string) =>
        JSON.parse(readFileSync(path.join(ROOT, folder, 'package.json'), 'utf8')).devDependencies;
      expect(needs('.')).toMatchObject(needs(`templates/${language}`));
    },
  );

  it('asks for the componentize-py that the checkout tests with', () => {
    const needs = (folder: string) => readFileSync(path.join(ROOT, folder, 'requirements.txt'), 'utf8');
    expect(needs('examples/guest-book')).toContain(needs('templates/python'));
  });

  it('writes nothing if it would replace a file', async () => {
    await cli.ok('init', 'twice', '--language', 'go');
    await cli.refuses(['init', 'twice', '--language', 'rust'], 2, 'twice/README.md');
    expect(existsSync(path.join(cli.site.folder, 'twice/Cargo.toml'))).toBe(false);
  });
});
