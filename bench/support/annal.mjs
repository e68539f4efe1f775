import { randomUUID } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import path from 'node:path';
import { SignJWT } from 'jose';
import { ROOT } from '../../scripts/fingerprint.cjs';
import { freePort, startServer, tempFolder, waitFor } from './processes.mjs';

const BIN = path.join(ROOT, 'bin', 'annal.js');

/** Starts `annal serve` with a new data folder, token key and port; all else is the default, or in `settings`. */
export async function startAnnal(settings = {}) {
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
  const server = await startServer(process.execPath, [BIN, 'serve'], { cwd, env }, isReady);

  const token = await new SignJWT({ sub: 'bench', role: 'admin' })
    .setProtectedHeader({ alg: 'HS256' })
    .setExpirationTime('1d')
    .sign(Buffer.from(env.ANNAL_JWT_SECRET));
  const headers = { Authorization: `Bearer ${token}` };

  /** Sends a form or JSON, and gives the reply's JSON. Any status but 2xx throws. */
  async function api(method, route, body) {
    const isJson = body !== undefined && !(body instanceof FormData);
    const reply = await fetch(url + route, {
      method,
      headers: isJson ? { ...headers, 'Content-Type': 'application/json' } : headers,
      body: isJson ? JSON.stringify(body) : body,
    });
    const text = await reply.text();
    if (!reply.ok) throw new Error(`${method} ${route} answered ${reply.status}: ${text}`);
    return text ? JSON.parse(text) : undefined;
  }

  /** `parts` are the other parts of the form, such as `config` and `trigger`. Gives a target for `load`. */
  async function deploy(name, file, parts = {}) {
    const form = new FormData();
    form.set('wasm', new Blob([await readFile(file)]), `${name}.wasm`);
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

  return { ...server, url, headers, dataDir: env.ANNAL_DATA_DIR, api, deploy, recorded };
}
