// Installs and builds whatever is missing or out of date. Remove dist/ to build everything again.
import { copyFileSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { ROOT, fingerprint } from './fingerprint.cjs';
import { RECIPES, guestFile } from './guests.cjs';
import { installIfNeeded } from './install.mjs';
import { run, say } from './run.mjs';

const STAMP = path.join(ROOT, 'dist', '.built-from');
const SOURCES = [
  'apps',
  'libs',
  'scripts/build-engine.mjs',
  'nest-cli.json',
  'package.json',
  'package-lock.json',
  'tsconfig.json',
  'tsconfig.build.json',
];

const contentOf = (file) => (existsSync(file) ? readFileSync(file) : Buffer.alloc(0));

/** The compiler never removes what it built from a file that has since moved, and `npm pack` would ship that. */
function removeStaleOutput() {
  for (const file of readdirSync(path.join(ROOT, 'dist'), { recursive: true })) {
    const isStale =
      /^(apps|libs)\b.*\.js$/.test(file) && !existsSync(path.join(ROOT, file.replace(/\.js$/, '.ts')));
    if (isStale) rmSync(path.join(ROOT, 'dist', file));
  }
}

function buildService() {
  const sources = fingerprint(SOURCES);
  // The compiler's own record shows when `npm run build:server` has filled dist/ from other sources since.
  const state = () => fingerprint(['dist/build.tsbuildinfo'], sources);
  if (contentOf(STAMP).toString() === state()) return;

  run('npx --no nest build');
  removeStaleOutput();
  run('node scripts/build-engine.mjs');
  if (existsSync(path.join(ROOT, 'apps', 'dashboard'))) run('npx --no vite build apps/dashboard');
  writeFileSync(STAMP, state());
}

async function buildExample(name) {
  const target = path.join(ROOT, RECIPES[name].folder, RECIPES[name].output);
  const built = await guestFile(name, say);
  if (!contentOf(target).equals(contentOf(built))) copyFileSync(built, target);
}

installIfNeeded();
buildService();
await Promise.all(['hello', 'hello-v2'].map(buildExample));
