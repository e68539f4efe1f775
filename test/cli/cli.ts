import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { useServer } from '../support/annal';
import { ANNAL, type Variables } from '../support/annal-process';

export const missingTerminal = () =>
  spawnSync('script', ['--version'], { encoding: 'utf8' }).stdout?.includes('util-linux')
    ? undefined
    : "util-linux's script, which gives a command a terminal, is not installed";

const quoted = (word: string) => `'${word.replaceAll("'", "'\\''")}'`;

/** A table's cells, line by line. */
export const cells = (table: string) =>
  table
    .trimEnd()
    .split('\n')
    .map((line) => line.trim().split(/ {2,}/));

/** One server for the suite, and ways to run commands beside its data folder. */
export function useCli(env?: Variables) {
  const held = useServer(env);

  const run = (args: string[], variables?: Variables, input?: string | Buffer) =>
    held.site.run(args, variables, input);

  /** The output of a command that must succeed. */
  async function ok(...args: string[]) {
    const { code, stdout, stderr } = await run(args);
    if (code !== 0) throw new Error(`annal ${args.join(' ')} exited with ${code}: ${stderr}`);
    return stdout;
  }

  /** Runs a line of bash in which `annal` is the command, on a terminal of this width if one is given. */
  async function shell(line: string, columns?: number) {
    const script = `annal() { ${quoted(process.execPath)} ${quoted(ANNAL)} "$@"; }; set -o pipefail; ${line}`;
    const [program, ...args] = columns
      ? ['script', '-qec', `stty cols ${columns} rows 40; ${script}`, '/dev/null']
      : ['bash', '-c', script];
    const inherited = Object.entries(process.env).filter(
      ([name]) => !/^(ANNAL_|npm_|(FORCE|NO)_COLOR)/.test(name),
    );
    const child = spawn(program!, args, {
      cwd: held.site.folder,
      env: { ...Object.fromEntries(inherited), SHELL: '/bin/bash', TERM: 'xterm', ...held.site.env },
    });
    const [stdout, stderr, [code]] = await Promise.all([
      child.stdout.toArray(),
      child.stderr.toArray(),
      once(child, 'close'),
    ]);
    return {
      code,
      stdout: Buffer.concat(stdout).toString().replaceAll('\r\n', '\n'),
      stderr: Buffer.concat(stderr).toString(),
    };
  }

  return {
    get api() {
      return held.api;
    },
    get site() {
      return held.site;
    },
    run,
    ok,
    shell,
    json: async (...args: string[]) => JSON.parse(await ok(...args, '--json')),
    /** Asserts that a command fails with this code, says why on stderr alone, and shows no stack. */
    async refuses(args: string[], code: number, cause: string, variables?: Variables) {
      const result = await run(args, variables);
      expect(result).toMatchObject({ code, stdout: '', stderr: expect.stringContaining(cause) });
      expect(result.stderr).not.toMatch(/^\s+at |fault in Annal/m);
    },
    /** Writes a file in the commands' working folder, and gives its name. */
    file(name: string, content: string | Buffer) {
      writeFileSync(path.join(held.site.folder, name), content);
      return name;
    },
  };
}

/** As Windows tools save text. */
export const utf16 = (text: string) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le');
