import { spawnSync } from 'node:child_process';
import { ROOT } from './fingerprint.cjs';

/** Progress goes to stderr: stdout belongs to the command that asked for the build, such as `npm pack --json`. */
export function say(message) {
  process.stderr.write(`${message}\n`);
}

/** Runs a shell line in the repository, and ends this process if it fails. */
export function run(line, env = {}) {
  say(`> ${line}`);
  const { status } = spawnSync(line, {
    cwd: ROOT,
    env: { ...process.env, ...env },
    shell: true,
    stdio: ['ignore', process.stderr, process.stderr],
  });
  if (status === 0) return;
  say(`"${line}" failed.`);
  process.exit(status ?? 1);
}
