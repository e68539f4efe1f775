// The toolchains that build components, and the real `wasmtime serve`. They are large, so each goes into .cache.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { ROOT, fingerprint } = require('./fingerprint.cjs');
const { withLock } = require('./lock.cjs');

const run = (cwd, command, ...args) => execFileSync(command, args, { cwd, stdio: ['ignore', 2, 2] });

const fromPypi = (requirements) => ({
  pins: [requirements],
  needs: 'Python 3.10 or later with venv, and PyPI',
  install(folder) {
    run(ROOT, 'python3', '-m', 'venv', folder);
    run(
      ROOT,
      path.join(folder, 'bin/pip'),
      'install',
      '-q',
      '--disable-pip-version-check',
      '-r',
      requirements,
    );
  },
  bin: 'bin',
  variables: (folder) => ({ VIRTUAL_ENV: folder }),
});

/** The WASI that jco ships, as a folder of WIT. componentize-js wants it to say 0.2.10 for a fetch-event handler. */
function copyWit(folder, version) {
  const builtin = path.join(folder, 'node_modules/@bytecodealliance/jco/lib/wit/builtin/0.2.12');
  const wit = path.join(folder, `wit-${version}`);
  fs.cpSync(builtin, path.join(wit, 'deps'), { recursive: true });
  const world = `package test:cases;\nworld handler { export wasi:http/incoming-handler@${version}; }\n`;
  fs.writeFileSync(path.join(wit, 'world.wit'), world);
  for (const name of fs.readdirSync(wit, { recursive: true }).filter((file) => file.endsWith('.wit'))) {
    const file = path.join(wit, name);
    fs.writeFileSync(file, fs.readFileSync(file, 'utf8').replaceAll('0.2.12', version));
  }
}

const TOOLS = {
  'componentize-py': fromPypi('examples/guest-book/requirements.txt'),
  'spin-p2': fromPypi('test/guests/components/spin-p2/requirements.txt'),
  wasmtime: fromPypi('bench/peers/wasmtime-serve/requirements.txt'),
  jco: {
    pins: ['bench/peers/jco/package.json', 'bench/peers/jco/package-lock.json'],
    needs: 'npm',
    install(folder) {
      for (const file of this.pins) fs.cpSync(path.join(ROOT, file), path.join(folder, path.basename(file)));
      run(folder, 'npm', 'ci', '--prefix', '.', '--ignore-scripts', '--no-audit', '--no-fund');
      for (const version of ['0.2.10', '0.2.12']) copyWit(folder, version);
    },
    bin: 'node_modules/.bin',
    // jco reads no path that has a symbolic link in it.
    variables: (folder) => ({ WIT: path.join(fs.realpathSync(folder), 'wit') }),
  },
};

const folderOf = (name) => path.join(ROOT, '.cache', `${name}-${fingerprint(TOOLS[name].pins).slice(0, 12)}`);
const markerOf = (name) => path.join(folderOf(name), 'installed');

function missingTool(name) {
  if (fs.existsSync(markerOf(name))) return undefined;
  return `${name} is not installed. "npm test" installs it, which needs ${TOOLS[name].needs}`;
}

/** A failure is left to `missingTool`. */
function installTool(name, say) {
  return withLock(`${folderOf(name)}.lock`, async () => {
    if (!missingTool(name)) return;
    say(`> install ${name}`);
    fs.rmSync(folderOf(name), { recursive: true, force: true });
    try {
      TOOLS[name].install(folderOf(name));
      fs.writeFileSync(markerOf(name), '');
    } catch (error) {
      say(`${name} could not be installed: ${error.message}`);
    }
  });
}

/** The variables with which a shell finds these tools. */
function toolVariables(names) {
  const bins = names.map((name) => path.join(folderOf(name), TOOLS[name].bin));
  const own = names.map((name) => TOOLS[name].variables(folderOf(name)));
  return Object.assign({ PATH: [...bins, process.env.PATH].join(path.delimiter) }, ...own);
}

/** The command line that serves a component with a new instance for each request. It may reach any host. */
function wasmtimeServe(file, port) {
  const inPackages = (name) => name.endsWith('wasmtime_cli/wasmtime');
  const folder = folderOf('wasmtime');
  const binary = path.join(folder, fs.readdirSync(folder, { recursive: true }).find(inPackages));
  // The wheel leaves it without its execute bit.
  fs.chmodSync(binary, 0o755);
  const flags = ['-S', 'cli', '--max-instance-reuse-count', '1', '-C', 'cache=n'];
  return [binary, 'serve', ...flags, '--addr', `127.0.0.1:${port}`, file];
}

const PARSE = `
  import { json } from 'node:stream/consumers';
  import { parse } from '@bytecodealliance/jco';
  for (const text of await json(process.stdin)) console.log(Buffer.from(await parse(text)).toString('hex'));`;

/** Binaries from the text of components, which wabt cannot read. Nothing validates them. */
function parseComponents(texts) {
  const options = {
    cwd: folderOf('jco'),
    input: JSON.stringify(texts),
    encoding: 'utf8',
    maxBuffer: Infinity,
  };
  const lines = execFileSync(process.execPath, ['--input-type=module', '-e', PARSE], options)
    .trim()
    .split('\n');
  return lines.map((line) => Buffer.from(line, 'hex'));
}

/** The text of a component in test/guests/components/small. */
function smallComponent(name) {
  return fs.readFileSync(path.join(ROOT, 'test/guests/components/small', `${name}.wat`), 'utf8');
}

module.exports = {
  TOOLS,
  parseComponents,
  smallComponent,
  installTool,
  missingTool,
  toolVariables,
  wasmtimeServe,
};
