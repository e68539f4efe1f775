// Runs a built checkout, and reads its surface from what it does.
const { spawn, spawnSync } = require('node:child_process');
const { once } = require('node:events');
const { mkdtempSync, readFileSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const path = require('node:path');
const { createInterface } = require('node:readline');
const { apiItems } = require('./api-items.cjs');
const { cliItems } = require('./cli-items.cjs');

const LINUX_ONLY_METRICS = /^process_(virtual_memory_bytes|heap_bytes|open_fds|max_fds)$/;

/** Labels count only on Annal's own metrics, since Node's have samples only at times. */
function metricItems(text) {
  const items = {};
  for (const [, name, type] of text.matchAll(/^# TYPE (\S+) (\S+)$/gm)) {
    if (LINUX_ONLY_METRICS.test(name)) continue;
    const sample = new RegExp(`^${name}(?:_bucket)?\\{(.*)\\}`, 'm').exec(text)?.[1];
    items[name] = { type, labels: name.startsWith('annal_') ? sample?.match(/\w+(?==")/g) : undefined };
  }
  return items;
}

/** What a setting accepts, from the server's refusal of a wrong value. */
function settingTraits(name, refusal) {
  const expected = new RegExp(`${name} must be (.*)\\.`).exec(refusal)?.[1] ?? '';
  const range = /from (\d+) to (\d+)$/.exec(expected);
  if (range) return { minimum: Number(range[1]), maximum: Number(range[2]) };
  return { values: /^one of (.*)/.exec(expected)?.[1].split(', ') };
}

async function addressOf(server) {
  for await (const line of createInterface(server.stdout)) {
    const address = /http:\/\/\S+/.exec(line)?.[0];
    if (address) return address;
  }
  throw new Error('The server did not start.');
}

async function readIn(folder, root) {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('ANNAL_'));
  const watched = ['--require', path.join(__dirname, 'watch-settings.cjs'), path.join(root, 'bin/annal.js')];
  const options = (reader, variables) => ({
    cwd: folder,
    encoding: 'utf8',
    env: { ...Object.fromEntries(inherited), SETTINGS_READ_FILE: path.join(folder, reader), ...variables },
  });
  const readBy = (reader) => [...new Set(readFileSync(path.join(folder, reader), 'utf8').match(/\w+/g))];
  function annal(args, { exitsWell = true, reader = 'cli', variables } = {}) {
    const result = spawnSync(process.execPath, [...watched, ...args], options(reader, variables));
    if ((result.status === 0) !== exitsWell)
      throw new Error(`annal ${args.join(' ')} exited with ${result.status}: ${result.stderr}`);
    return result;
  }

  const server = spawn(process.execPath, [...watched, 'serve'], {
    ...options('server', { ANNAL_PORT: '0' }),
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  const exited = once(server, 'exit');
  let document, metrics;
  try {
    const address = await addressOf(server);
    // A call gives the metrics their labels. With a token and a failure, it reaches all of the CLI's settings.
    annal(['deploy', path.join(root, 'examples/hello/hello.wasm')]);
    annal(['invoke', 'hello', '--data', '{"name":"world"}']);
    annal(['invoke', 'missing'], { exitsWell: false });
    const headers = { authorization: `Bearer ${annal(['token']).stdout.trim()}` };
    document = await (await fetch(`${address}/openapi.json`)).json();
    metrics = await (await fetch(`${address}/metrics`, { headers })).text();
  } finally {
    server.kill('SIGKILL');
    await exited;
  }

  const variables = Object.fromEntries(readBy('server').map((name) => [name, '?']));
  const refusal = annal(['serve'], { exitsWell: false, reader: 'refused', variables }).stderr;
  const { createProgram } = require(path.join(root, 'dist/apps/cli/src/program.js'));
  return {
    api: apiItems(document),
    cli: cliItems(createProgram()),
    settings: Object.fromEntries([
      ...readBy('server').map((name) => [`server ${name}`, settingTraits(name, refusal)]),
      ...readBy('cli').map((name) => [`cli ${name}`, {}]),
    ]),
    metrics: metricItems(metrics),
  };
}

async function readSurface(root) {
  const folder = mkdtempSync(path.join(tmpdir(), 'annal-surface-'));
  try {
    return await readIn(folder, root);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

module.exports = { readSurface };
