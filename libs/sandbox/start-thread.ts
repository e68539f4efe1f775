import { join } from 'node:path';
import { Worker, type WorkerOptions } from 'node:worker_threads';
import { enableExtendedConstants } from './binary/features';

/** A thread cannot load TypeScript, so when this file runs as source, threads start from the build. */
const BUILT = __filename.endsWith('.ts') ? join(__dirname, '../../dist/libs/sandbox') : __dirname;

export function startThread(
  entry: 'compiler-thread' | 'guest-thread' | 'outbound-thread',
  options: WorkerOptions = {},
): Worker {
  enableExtendedConstants();
  return new Worker(join(BUILT, `${entry}.js`), {
    env: {},
    execArgv: [],
    resourceLimits: { maxYoungGenerationSizeMb: 4 },
    ...options,
  });
}
