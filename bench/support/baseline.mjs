import { existsSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { ROOT } from '../../scripts/fingerprint.cjs';
import { runCommand } from './processes.mjs';
import { progress } from './report.mjs';

/** The last release. */
export const BASELINE = 'a106638';

/** The `annal` command of an earlier commit, built on first use with this checkout's packages. */
export async function baselineBin(commit = BASELINE) {
  const cwd = path.join(ROOT, '.cache', 'baselines', commit);
  const stamp = path.join(cwd, '.built');
  if (!existsSync(stamp)) {
    progress(`Building ${commit}`);
    rmSync(cwd, { recursive: true, force: true });
    mkdirSync(cwd, { recursive: true });
    await runCommand('git', ['archive', '--output', path.join(cwd, 'source.tar'), commit], { cwd: ROOT });
    await runCommand('tar', ['-xf', 'source.tar'], { cwd });
    symlinkSync(path.join(ROOT, 'node_modules'), path.join(cwd, 'node_modules'));
    await runCommand('npx', ['--no', 'nest', 'build'], { cwd });
    await runCommand('npx', ['--no', 'vite', 'build', 'apps/dashboard'], { cwd });
    writeFileSync(stamp, '');
  }
  return path.join(cwd, 'bin', 'annal.js');
}
