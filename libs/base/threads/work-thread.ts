import { createRequire } from 'node:module';
import { move } from 'piscina';
import { packRefusal } from './refusals';
import { type Job, restoreBuffers } from './task';

const load = createRequire(__filename);

/** The entry of each work thread. */
export function runJob({ file, name, args }: Job): unknown {
  const run = (load(file) as Record<string, ((...args: unknown[]) => unknown) | undefined>)[name];
  if (!run) throw new Error(`${file} does not export the task ${name}`);
  try {
    const result = run(...restoreBuffers(args));
    const ownsItsMemory = Buffer.isBuffer(result) && result.length === result.buffer.byteLength;
    return ownsItsMemory ? move(result) : result;
  } catch (error) {
    throw packRefusal(error);
  }
}
