// Finds or installs the mongod that the tests and the benchmarks run. CommonJS, so that Jest can load it too.
const { spawnSync } = require('node:child_process');
const { rmSync } = require('node:fs');
const path = require('node:path');
const { ROOT } = require('./fingerprint.cjs');
const { withLock } = require('./lock.cjs');

/** Of the series that docker-compose.yml runs. */
const VERSION = '7.0.34';
const INSTALLED = path.join(ROOT, '.cache', `mongod-${VERSION}`);
const INSTALLERS = ['micromamba', 'mamba', 'conda'];

const runs = (command) => spawnSync(command, ['--version']).status === 0;

/** The `binary` to run, or else what is `missing`. */
function findMongod() {
  const binary = ['mongod', path.join(INSTALLED, 'bin', 'mongod')].find(runs);
  if (binary) return { binary };
  return { missing: `no mongod on PATH; with ${INSTALLERS.join(' or ')} there, "npm test" installs one` };
}

/** Takes conda-forge's build, unless there is a mongod already or nothing to install one with. */
function installMongod(announce) {
  return withLock(`${INSTALLED}.lock`, async () => {
    const installer = findMongod().missing && INSTALLERS.find(runs);
    if (!installer) return;
    announce(`> ${installer} create mongodb=${VERSION}`);
    rmSync(INSTALLED, { recursive: true, force: true });
    const channel = ['--override-channels', '--channel', 'conda-forge'];
    const args = ['create', '--yes', '--quiet', '--prefix', INSTALLED, ...channel, `mongodb=${VERSION}`];
    spawnSync(installer, args, { stdio: ['ignore', process.stderr, process.stderr] });
  });
}

module.exports = { findMongod, installMongod };
