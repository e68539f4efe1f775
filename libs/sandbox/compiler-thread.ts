import { createHash } from 'node:crypto';
import { parentPort } from 'node:worker_threads';
import {
  checkInstantiation,
  compile,
  type Compiled,
  engineMessage,
  type ModuleSettings,
} from './binary/compile';
import { collectGarbage } from './collect-garbage';
import { compileAhead } from './inline/compile-ahead';
import { InvalidModuleError } from './types';

export interface CompileRequest extends ModuleSettings {
  bytes: Uint8Array<ArrayBuffer>;
  /** The hash that a stored binary must have. A new upload has none, and gets a trial instantiation. */
  hash?: string;
}

export type CompileReply = Compiled | { invalid: string } | { actualHash: string };

function answer(request: CompileRequest): CompileReply {
  if (request.hash !== undefined) {
    const actualHash = createHash('sha256').update(request.bytes).digest('hex');
    if (actualHash !== request.hash) return { actualHash };
  }
  try {
    const compiled = compile(request.bytes, request);
    if (request.hash === undefined) checkInstantiation(compiled.module);
    // Counting fuel edits every function.
    if (request.countsFuel) compileAhead(compiled.module, compiled.editedFunctions.length);
    return compiled;
  } catch (error) {
    if (error instanceof InvalidModuleError) return { invalid: error.message };
    return { invalid: `The module cannot be loaded: ${engineMessage(error)}.` };
  }
}

/** Each binary leaves several times its size behind, and its module stays alive here until that is collected. */
const COLLECT_AFTER_BYTES = 8 * 1024 * 1024;
let bytesRead = 0;

parentPort?.on('message', (request: CompileRequest) => {
  parentPort?.postMessage(answer(request));
  bytesRead += request.bytes.length;
  if (bytesRead < COLLECT_AFTER_BYTES) return;
  bytesRead = 0;
  setImmediate(collectGarbage);
});
