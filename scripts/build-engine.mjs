// Makes dist/javascript, from which `annal build` starts: the engine with its runtime, and stand-ins for Node's modules.
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { build } from 'esbuild';
import { ROOT } from './fingerprint.cjs';

const require = createRequire(import.meta.url);
const SOURCE = path.join(ROOT, 'apps/js-runtime');
const OUT = path.join(ROOT, 'dist/javascript');
const EXTENSIONS = ['url', 'encoding', 'headers', 'crypto', 'structured-clone'];
const PATH_EXPORTS =
  'basename, delimiter, dirname, extname, format, isAbsolute, join, normalize, parse, posix, relative, resolve, sep';

const packages = new Set(['quickjs-wasi']);

async function bundle(options) {
  const { outputFiles, metafile } = await build({
    absWorkingDir: ROOT,
    bundle: true,
    write: false,
    metafile: true,
    target: 'es2024',
    legalComments: 'none',
    // For browsers, this package only hands on the browser's own classes.
    alias: {
      'formdata-node': path.join(
        path.dirname(require.resolve('formdata-node/package.json')),
        'lib/form-data.js',
      ),
    },
    ...options,
  });
  for (const input of Object.keys(metafile.inputs)) {
    const name = /.*node_modules\/((@[^/]+\/)?[^/]+)/.exec(input)?.[1];
    if (name) packages.add(name);
  }
  return outputFiles[0].text;
}

async function writeStandIns() {
  const own = (name) => bundle({ entryPoints: [path.join(SOURCE, `src/node/${name}.ts`)], format: 'esm' });
  const fromPackage = (contents, format) => bundle({ stdin: { contents, resolveDir: ROOT }, format });
  const files = {
    buffer: await own('buffer'),
    process: await own('process'),
    url: await own('url'),
    // CommonJS, since `require('events')` must give the class itself.
    events: await fromPackage("module.exports = require('events/');", 'cjs'),
    path: await fromPackage(`export { default, ${PATH_EXPORTS} } from 'path-browserify';`, 'esm'),
    'types-only': 'export {};',
  };
  for (const [name, text] of Object.entries(files)) writeFileSync(path.join(OUT, 'node', `${name}.js`), text);
  writeFileSync(path.join(OUT, 'node/package.json'), '{ "sideEffects": false }');
}

function noticeOf(name) {
  const folder = path.join(ROOT, 'node_modules', name);
  const licence = readdirSync(folder).find((file) => /^licen[cs]e/i.test(file));
  return `## ${name}\n\n${readFileSync(path.join(folder, licence), 'utf8').trim()}\n`;
}

rmSync(OUT, { recursive: true, force: true });
mkdirSync(path.join(OUT, 'node'), { recursive: true });

const { prepareEngine } = require('../dist/libs/platform/toolchain/engine/prepare-engine.js');
const read = (file) => readFileSync(require.resolve(`quickjs-wasi/${file}`));
const extensions = Object.fromEntries(EXTENSIONS.map((name) => [name.replace('-', '_'), read(`${name}.so`)]));
const runtime = await bundle({ entryPoints: [path.join(SOURCE, 'src/main.ts')], format: 'iife' });
writeFileSync(path.join(OUT, 'engine.wasm'), prepareEngine(read('quickjs.wasm'), extensions, runtime));

await writeStandIns();
const notices = [
  readFileSync(path.join(SOURCE, 'NOTICES.md'), 'utf8'),
  ...[...packages].sort().map(noticeOf),
];
writeFileSync(path.join(OUT, 'NOTICES.txt'), notices.join('\n'));
