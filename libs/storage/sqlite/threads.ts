import path from 'node:path';
import { Worker } from 'node:worker_threads';

// A thread can load only built code, also when tests run this file from source.
const BUILT_FOLDER = __filename.endsWith('.ts')
  ? path.join(__dirname, '../../../dist/libs/storage/sqlite')
  : __dirname;

export function startThread(script: 'writer-thread.js' | 'read-thread.js', workerData: object): Worker {
  return new Worker(path.join(BUILT_FOLDER, script), {
    workerData,
    resourceLimits: { maxYoungGenerationSizeMb: 4 },
  });
}
