import { existsSync, lstatSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { ROOT } from './fingerprint.cjs';
import { run } from './run.mjs';

const MODULES = path.join(ROOT, 'node_modules');
// npm writes this list last, so an install that was cut short has none.
const INSTALLED_LIST = path.join(MODULES, '.package-lock.json');

const packagesIn = (file) => JSON.parse(readFileSync(file, 'utf8')).packages;

/** Whether node_modules holds all that the lock file asks for, build tools included. */
export function isInstalled() {
  // A linked folder belongs to another checkout, and an install here would rewrite it.
  if (lstatSync(MODULES, { throwIfNoEntry: false })?.isSymbolicLink()) return true;
  if (!existsSync(INSTALLED_LIST)) return false;
  const installed = packagesIn(INSTALLED_LIST);
  return Object.entries(packagesIn(path.join(ROOT, 'package-lock.json'))).every(
    ([location, { version, optional, devOptional }]) =>
      !location || optional || devOptional || installed[location]?.version === version,
  );
}

export function installIfNeeded() {
  if (isInstalled()) return;
  const command = existsSync(INSTALLED_LIST) ? 'install --no-save' : 'ci';
  run(`npm ${command} --include=dev --no-audit --no-fund`, { ANNAL_INSTALLING: '1' });
}
