// The real workerd, which the tests and the benchmarks compare Annal with. Its lock file is in bench/peers/workerd.
const { spawnSync } = require('node:child_process');
const { copyFileSync, existsSync, mkdirSync, writeFileSync } = require('node:fs');
const path = require('node:path');
const { ROOT, fingerprint } = require('./fingerprint.cjs');

const MANIFESTS = ['package.json', 'package-lock.json'].map((file) => `bench/peers/workerd/${file}`);
const FOLDER = path.join(ROOT, '.cache', `workerd-${fingerprint(MANIFESTS).slice(0, 12)}`);
const INSTALLED = path.join(FOLDER, 'installed');

function missingWorkerd() {
  return existsSync(INSTALLED) ? undefined : 'workerd could not be installed from npm';
}

/** A failure is left to `missingWorkerd`. */
function installWorkerd(say) {
  if (!missingWorkerd()) return;
  say('> npm ci (workerd)');
  mkdirSync(FOLDER, { recursive: true });
  for (const file of MANIFESTS) copyFileSync(path.join(ROOT, file), path.join(FOLDER, path.basename(file)));
  const { status } = spawnSync('npm', ['ci', '--prefix', '.', '--no-audit', '--no-fund'], {
    cwd: FOLDER,
    stdio: ['ignore', 2, 2],
  });
  if (status === 0) writeFileSync(INSTALLED, '');
}

/** Gives `{binary, compatibilityDate}`. */
function workerd() {
  const { default: binary, compatibilityDate } = require(path.join(FOLDER, 'node_modules', 'workerd'));
  return { binary, compatibilityDate };
}

/** The configuration that serves `worker.mjs`, which may reach only this machine. */
function moduleConfig(port) {
  return `
using Workerd = import "/workerd/workerd.capnp";
const config :Workerd.Config = (
  services = [
    (name = "main", worker = (
      modules = [(name = "worker.mjs", esModule = embed "worker.mjs")],
      compatibilityDate = "${workerd().compatibilityDate}",
    )),
    (name = "internet", network = (allow = ["127.0.0.1/32"])),
  ],
  sockets = [(name = "http", address = "127.0.0.1:${port}", http = (), service = "main")],
);
`;
}

/** A handler and its packages as one module, as Cloudflare's own tools would bundle it. */
function bundleForWorkerd(file) {
  const { outputFiles } = require('esbuild').buildSync({
    entryPoints: [file],
    bundle: true,
    write: false,
    format: 'esm',
    conditions: ['workerd', 'worker'],
    external: ['node:*'],
  });
  return outputFiles[0].text;
}

module.exports = { bundleForWorkerd, installWorkerd, missingWorkerd, moduleConfig, workerd };
