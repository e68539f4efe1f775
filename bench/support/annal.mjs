import { randomUUID } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import path from 'node:path';
import { SignJWT } from 'jose';
import { FormData, Pool } from 'undici';
import { ROOT } from '../../scripts/fingerprint.cjs';
import { freePort, startServer, tempFolder, waitFor } from './processes.mjs';

export const BIN = path.join(ROOT, 'bin', 'annal.js');

/** The settings for a `--mongo URL` flag: a fresh database on that server for all but the event log. */
export function mongoSettings(url) {
  if (!url) return {};
  const database = new URL(url);
  database.pathname = `/annal_bench_${randomUUID().slice(0, 8)}`;
  return { ANNAL_MONGO_URL: database.href, ANNAL_SECRET_KEY: randomUUID() };
}

/** Starts `annal serve` with a new data folder, token key and port; all else is the default, or in `settings`. */
export async function startAnnal(settings = {}, bin = BIN, launcher = [], mode = 'serve') {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const cwd = tempFolder();
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('ANNAL_'));
  const env = {
    ...Object.fromEntries(inherited),
    ANNAL_DATA_DIR: path.join(cwd, 'data'),
    ANNAL_JWT_SECRET: randomUUID(),
    ...settings,
    ANNAL_PORT: String(port),
  };
  const isReady = async () => (await fetch(`${url}/readyz`)).ok;
  const began = performance.now();
  const [command, ...args] = [...launcher, process.execPath, bin, mode];
  const server = await startServer(command, args, { cwd, env }, isReady);
  const readyMs = performance.now() - began;
  // Undici's own call costs the client a fraction of what fetch does, and the client shares the machine.
  const pool = new Pool(url);

  const token = await new SignJWT({ sub: 'bench', role: 'admin' })
    .setProtectedHeader({ alg: 'HS256' })
    .setExpirationTime('1d')
    .sign(Buffer.from(env.ANNAL_JWT_SECRET));
  const headers = { Authorization: `Bearer ${token}` };

  /** An undici request with the token, whose reply the caller reads. */
  function request(method, route, body, more = {}) {
    return pool.request({ path: route, method, headers: { ...headers, ...more }, body });
  }

  /** Sends a form or JSON, and gives the reply's JSON. Any status but 2xx throws. */
  async function api(method, route, body, more = {}) {
    const isJson = body !== undefined && !(body instanceof FormData);
    const reply = await pool.request({
      path: route,
      method,
      headers: { ...headers, ...(isJson && { 'Content-Type': 'application/json' }), ...more },
      body: isJson ? JSON.stringify(body) : body,
    });
    const text = await reply.body.text();
    if (reply.statusCode >= 300) throw new Error(`${method} ${route} answered ${reply.statusCode}: ${text}`);
    return text ? JSON.parse(text) : undefined;
  }

  /** `file` is a path or bytes, and `parts` the rest of the form, such as `config`. Gives a target for `load`. */
  async function deploy(name, file, parts = {}) {
    const form = new FormData();
    form.set('wasm', new Blob([typeof file === 'string' ? await readFile(file) : file]), `${name}.wasm`);
    for (const [part, value] of Object.entries(parts)) form.set(part, JSON.stringify(value));
    await api('PUT', `/functions/v1/${name}`, form);
    return { url: `${url}/functions/v1/invoke/${name}`, headers };
  }

  /** Waits until the function's `invocation_count` is `atLeast` or more, and gives it. */
  async function recorded(name, atLeast) {
    let count;
    await waitFor(
      async () => (count = (await api('GET', `/functions/v1/${name}`)).invocation_count) >= atLeast,
      () => `${name} answered ${atLeast} invocations, but only ${count} were recorded`,
      15_000,
    );
    return count;
  }

  return {
    ...server,
    url,
    headers,
    env,
    readyMs,
    dataDir: env.ANNAL_DATA_DIR,
    request,
    api,
    deploy,
    recorded,
  };
}
