// Each function installs or builds its peer on first use, starts it with one guest, and gives `{url, stop}`.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { bundleForWorkerd, installWorkerd, moduleConfig, workerd } from '../../scripts/workerd.cjs';
import { freePort, runCommand, startServer, tempFolder } from '../support/processes.mjs';

const folderOf = (peer) => path.join(import.meta.dirname, peer);
const SHOW_ON_STDERR = ['ignore', process.stderr, process.stderr];

async function installWithNpm(peer) {
  const cwd = folderOf(peer);
  if (!existsSync(path.join(cwd, 'node_modules', '.package-lock.json'))) {
    await runCommand('npm', ['ci', '--prefix', cwd, '--no-audit', '--no-fund'], {
      cwd,
      stdio: SHOW_ON_STDERR,
    });
  }
  return cwd;
}

async function listen(command, argsFor) {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}/`;
  const answers = async () => Boolean(await fetch(url, { method: 'HEAD' }));
  return { url, ...(await startServer(command, argsFor(String(port)), {}, answers)) };
}

export async function startWasmtime(file, flags = []) {
  const cwd = folderOf('wasmtime');
  const env = { ...process.env };
  // What .ci/env.sh sets is for guests; a native program uses the toolchain's own standard library.
  if (env.CARGO_UNSTABLE_BUILD_STD) {
    for (const name of ['CARGO_UNSTABLE_BUILD_STD', 'RUSTC', 'RUSTC_BOOTSTRAP']) delete env[name];
  }
  await runCommand('cargo', ['build', '--release', '--locked'], { cwd, env, stdio: SHOW_ON_STDERR });
  const binary = path.resolve(cwd, env.CARGO_TARGET_DIR ?? 'target', 'release', 'wasmtime-peer');
  return listen(binary, (port) => [file, port, ...flags]);
}

const workerdConfig = (port, compatibilityDate, keep) => `
using Workerd = import "/workerd/workerd.capnp";
const config :Workerd.Config = (
  services = [(name = "main", worker = (
    modules = [
      (name = "worker.mjs", esModule = embed "worker.mjs"),
      (name = "host.mjs", esModule = embed "host.mjs"),
      (name = "guest.wasm", wasm = embed "guest.wasm"),
    ],
    bindings = [(name = "KEEP", json = "${keep}")],
    compatibilityDate = "${compatibilityDate}",
  ))],
  sockets = [(name = "http", address = "127.0.0.1:${port}", http = (), service = "main")],
);
`;

const inWorkerd = (name) => readFileSync(path.join(folderOf('workerd'), name));

/** `files` gives the content of each file that the config embeds. */
function startWorkerdWith(files, configFor) {
  installWorkerd(console.error);
  const { binary, compatibilityDate } = workerd();
  const folder = tempFolder();
  for (const [name, content] of Object.entries(files)) writeFileSync(path.join(folder, name), content);
  return listen(binary, (port) => {
    const config = path.join(folder, 'config.capnp');
    writeFileSync(config, configFor(port, compatibilityDate));
    return ['serve', config];
  });
}

export function startWorkerd(file, { keep }) {
  const files = {
    'worker.mjs': inWorkerd('worker.mjs'),
    'host.mjs': inWorkerd('host.mjs'),
    'guest.wasm': readFileSync(file),
  };
  return startWorkerdWith(files, (port, date) => workerdConfig(port, date, keep));
}

export const startWorkerdHandler = (file) =>
  startWorkerdWith({ 'worker.mjs': bundleForWorkerd(file) }, moduleConfig);

export const startWorkerdRelay = () => startWorkerdHandler(path.join(folderOf('workerd'), 'relay.mjs'));

export async function startExtism(file) {
  const script = path.join(await installWithNpm('extism'), 'server.mjs');
  return listen(process.execPath, (port) => [script, file, port]);
}
