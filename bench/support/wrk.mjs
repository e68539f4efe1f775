import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { runCommand, tempFolder } from './processes.mjs';

const SCRIPT = path.join(import.meta.dirname, 'wrk.lua');
const headersOf = (target) => ({ 'Content-Type': 'application/octet-stream', ...target.headers });

export function requireWrk() {
  if (spawnSync('wrk', ['--version']).error) {
    throw new Error('wrk is not installed. On Debian: apt-get install wrk');
  }
}

/** Sends `input` once to a target, `{url, headers?}`, and throws unless the reply is 200 with `expected`. */
export async function checkReply(target, { method = 'POST', input, expected }) {
  const reply = await fetch(target.url, {
    method,
    headers: headersOf(target),
    body: method === 'GET' ? undefined : input,
  });
  const body = Buffer.from(await reply.arrayBuffer());
  if (reply.status !== 200 || !body.equals(Buffer.from(expected))) {
    throw new Error(`${target.url} gave a wrong reply: ${reply.status} ${body.subarray(0, 300)}`);
  }
}

/**
 * Sends `input` for `seconds`, and gives `{answered, rate, p50, p99}` with latencies in milliseconds.
 * Throws if a socket failed, or if any reply was not 200 with `expected`.
 */
export async function load(target, { method = 'POST', input, expected }, { connections, seconds }) {
  const cwd = tempFolder();
  writeFileSync(path.join(cwd, 'input'), input);
  writeFileSync(path.join(cwd, 'expected'), expected);
  const headers = Object.entries(headersOf(target)).flatMap(([name, value]) => ['-H', `${name}: ${value}`]);
  const flags = ['-t1', `-c${connections}`, `-d${seconds}s`, '--timeout', '60s', '-s', SCRIPT, ...headers];
  const report = await runCommand('wrk', [...flags, target.url, '--', 'input', 'expected', method], { cwd });

  const { answered, microseconds, p50, p99, wrong, socketErrors } = JSON.parse(
    report.trim().split('\n').pop(),
  );
  if (wrong || socketErrors || !answered) {
    throw new Error(`${answered} replies, ${wrong} wrong, ${socketErrors} socket errors:\n${report}`);
  }
  return { answered, rate: answered / (microseconds / 1e6), p50: p50 / 1000, p99: p99 / 1000 };
}
