import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import path from 'node:path';

export const ANNAL = path.join(__dirname, '../../bin/annal.js');

export type Variables = Record<string, string | undefined>;

/** The built `annal` command as a real process, with none of the developer's own settings. */
export class AnnalProcess {
  readonly child: ChildProcess;
  readonly exited: Promise<number | null>;
  stderr = '';
  private readonly output: Buffer[] = [];

  constructor(
    args: string[],
    variables: Variables,
    options: { cwd?: string; input?: string | Buffer; bin?: string } = {},
  ) {
    const inherited = Object.entries(process.env).filter(
      ([name]) => !/^(ANNAL_|npm_|FORCE_COLOR)/.test(name) && !/_proxy$/i.test(name),
    );
    this.child = spawn(process.execPath, [options.bin ?? ANNAL, ...args], {
      cwd: options.cwd,
      env: { ...Object.fromEntries(inherited), ...variables },
    });
    this.child.stdout?.on('data', (chunk) => this.output.push(chunk));
    this.child.stderr?.setEncoding('utf8').on('data', (text) => (this.stderr += text));
    this.child.stdin?.on('error', () => undefined).end(options.input);
    this.exited = once(this.child, 'close').then(([code]) => code);
  }

  get bytes() {
    return Buffer.concat(this.output);
  }

  get stdout() {
    return this.bytes.toString();
  }

  /** The address that a server prints once it listens. */
  address(): Promise<string> {
    return new Promise((resolve, reject) => {
      const look = () => {
        const [, url] = /(http:\/\/\S+)\s/.exec(this.stdout) ?? [];
        if (url) resolve(url);
      };
      look();
      this.child.stdout?.on('data', look);
      void this.exited.then((code) => reject(new Error(`annal exited with ${code}: ${this.stderr}`)));
    });
  }

  async result() {
    return { code: await this.exited, stdout: this.stdout, stderr: this.stderr, bytes: this.bytes };
  }

  /** Gives the exit code. */
  stop(signal: NodeJS.Signals = 'SIGTERM') {
    this.child.kill(signal);
    return this.exited;
  }

  kill() {
    return this.stop('SIGKILL');
  }
}
