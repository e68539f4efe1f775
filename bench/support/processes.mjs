import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { constants, tmpdir } from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

// However a benchmark ends, it leaves no process and no folder behind.
const children = new Set();
let scratch;
process.on('exit', () => {
  for (const child of children) child.kill('SIGKILL');
  if (scratch) rmSync(scratch, { recursive: true, force: true, maxRetries: 5 });
});
for (const signal of ['SIGINT', 'SIGTERM']) {
  process.on(signal, () => process.exit(128 + constants.signals[signal]));
}

export function tempFolder() {
  scratch ??= mkdtempSync(path.join(tmpdir(), 'annal-bench-'));
  return mkdtempSync(path.join(scratch, path.sep));
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** Repeats `check` until it gives something truthy. `failure` makes the error's text once time is up. */
export async function waitFor(check, failure, limitMs = 60_000) {
  const deadline = Date.now() + limitMs;
  for (;;) {
    const result = await check();
    if (result) return result;
    if (Date.now() > deadline) throw new Error(failure());
    await sleep(20);
  }
}

function launch(command, args, options) {
  const child = spawn(command, args, { stdio: ['ignore', 'pipe', 'pipe'], ...options });
  children.add(child);
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name]?.on('data', (chunk) => (output[name] = (output[name] + chunk).slice(-20_000)));
  }
  child.on('error', (error) => (output.stderr += error.message));
  const closed = new Promise((resolve) => child.on('close', resolve)).finally(() => children.delete(child));
  const failure = (what) => `${path.basename(command)} ${what}\n${output.stdout}${output.stderr}`;
  return { child, output, closed, failure };
}

/** Runs a command to its end and gives the last of its stdout. */
export async function runCommand(command, args, options) {
  const { output, closed, failure } = launch(command, args, options);
  if ((await closed) !== 0) throw new Error(failure('failed'));
  return output.stdout;
}

/** Starts a server, and resolves with `{pid, stop}` once `isReady` gives true. A rejection means "not yet". */
export async function startServer(command, args, options, isReady) {
  const { child, closed, failure } = launch(command, args, options);
  await waitFor(
    () => {
      if (!children.has(child)) throw new Error(failure('ended before it was ready'));
      return isReady().catch(() => false);
    },
    () => failure('did not become ready'),
  );
  return {
    pid: child.pid,
    async stop() {
      child.kill('SIGTERM');
      // A server may wait for its idle connections to close.
      const impatient = setTimeout(() => child.kill('SIGKILL'), 5000);
      await closed;
      clearTimeout(impatient);
    },
  };
}
