import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { eventually } from '../support/eventually';

const DONE = '--- done ---\n';
const STEP_LIMIT_MS = 120_000;

/** One bash that keeps its folder from step to step, and ends at the first command that fails. */
export class Terminal {
  private output = '';
  private readonly shell;
  private readonly closed;

  constructor(cwd: string, setUp: string) {
    const inherited = Object.entries(process.env).filter(
      ([name]) => !/^(ANNAL_|npm_|FORCE_COLOR)/.test(name),
    );
    // In a process group of its own, so that closing it ends what it started.
    this.shell = spawn('bash', ['-e'], { cwd, env: Object.fromEntries(inherited), detached: true });
    this.closed = once(this.shell, 'close');
    this.shell.stdout.setEncoding('utf8').on('data', (text) => (this.output += text));
    this.shell.stdin.write(`exec 2>&1\n${setUp}\n`);
  }

  /** Types the commands, and gives what they have printed once it matches `until`. */
  async start(commands: string, until: RegExp) {
    this.output = '';
    this.shell.stdin.write(`{\n${commands}\n} </dev/null\n`);
    const failure = (what: string) =>
      new Error(`This step ${what}:\n${commands}\nIt printed:\n${this.output}`);
    await eventually(() => {
      if (!until.test(this.output) && this.shell.exitCode === null) throw failure('does not end');
    }, STEP_LIMIT_MS);
    if (this.shell.exitCode !== null) throw failure('failed');
    return this.output;
  }

  /** Runs the commands to their end. */
  async run(commands: string) {
    const output = await this.start(`${commands}\nprintf %s '${DONE}'`, new RegExp(DONE));
    return output.replace(DONE, '');
  }

  async close() {
    if (this.shell.exitCode === null) process.kill(-this.shell.pid!, 'SIGKILL');
    await this.closed;
  }
}
