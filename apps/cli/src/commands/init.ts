import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { type Command, Option } from 'commander';
import { CliError } from '../errors';
import { fileError } from '../input/files';
import { functionNameFrom } from '../input/values';
import { bold, cyan, green, printJson, say } from '../output/print';
import { PACKAGE_ROOT } from '../package-root';

const PLACEHOLDER = 'my-function';

type Language = 'typescript' | 'assemblyscript' | 'go' | 'rust' | 'python';

/** A template's files, named and filled in for this function. */
function filesFor(language: Language, name: string): Map<string, string> {
  const template = path.join(PACKAGE_ROOT, 'templates', language);
  const files = readdirSync(template, { recursive: true, encoding: 'utf8' }).filter((file) =>
    statSync(path.join(template, file)).isFile(),
  );
  const filled = new Map(
    files.map((file) => [
      // npm leaves a file named .gitignore out of a package.
      file === 'gitignore' ? '.gitignore' : file,
      readFileSync(path.join(template, file), 'utf8').replaceAll(PLACEHOLDER, name),
    ]),
  );
  // Copies, so that the project needs no package of Annal's.
  const shipped = (file: string): string => readFileSync(path.join(PACKAGE_ROOT, 'types', file), 'utf8');
  filled.set('annal.schema.json', shipped('annal.schema.json'));
  if (language === 'typescript') filled.set('annal.d.ts', shipped('index.d.ts'));
  return filled;
}

function shellWord(text: string): string {
  return /^[\w./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

function init(folder: string, { language, json }: { language: Language; json?: boolean }): void {
  const name = functionNameFrom(path.basename(path.resolve(folder)));
  if (!name)
    throw new CliError(
      "The folder's name becomes the function's, so it must begin with a letter from a to z.",
    );
  const files = filesFor(language, name);
  const taken = [...files.keys()].map((file) => path.join(folder, file)).filter((file) => existsSync(file));
  if (taken.length > 0)
    throw new CliError(`Nothing was written, since that would replace ${taken.join(', ')}.`);
  for (const [file, content] of files) {
    const target = path.join(folder, file);
    try {
      mkdirSync(path.dirname(target), { recursive: true });
      writeFileSync(target, content, { flag: 'wx' });
    } catch (error) {
      throw fileError('write', target, error);
    }
  }

  const steps = /```sh\r?\n(.*?)\r?\n```/s.exec(files.get('README.md') ?? '')?.[1]?.split(/\r?\n/) ?? [];
  if (json) return printJson({ name, folder, language, files: [...files.keys()], steps });
  say(green('Created '), bold(name), '. To build and run it:');
  say();
  for (const step of [`cd ${shellWord(folder)}`, ...steps]) say('  ', cyan(step));
}

export function addInitCommand(program: Command): void {
  program
    .command('init <folder>')
    .description('start a new function from a template')
    .addOption(
      new Option('-l, --language <language>', 'what to write it in')
        .choices(['typescript', 'assemblyscript', 'go', 'rust', 'python'])
        .default('assemblyscript'),
    )
    .option('--json', 'print the result as JSON')
    .action(init);
}
