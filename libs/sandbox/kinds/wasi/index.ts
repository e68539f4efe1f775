import type { Bind, GuestRuntime, ModuleKind } from '../guest-kind';
import { findEntryPoints } from './entry-point';
import { bindWasi } from './functions';
import { findGoBuildMistake } from './go-build-mode';
import { WASI, WASI_SIGNATURES } from './signatures';
import { Stdio } from './stdio';

/** A WASI preview 1 program. It reads its input from stdin, and writes its output to stdout. */
export const wasi: ModuleKind = {
  name: 'wasi',
  importsLabel: `WASI preview 1 (${WASI})`,
  allowedImports: new Map([[WASI, WASI_SIGNATURES]]),
  // A program need not import anything, so every module that no other kind recognises is one.
  recognises: () => true,
  adviseOnImport,
  findEntryPoints,
  findBuildMistake: findGoBuildMistake,
  createRuntime,
};

function adviseOnImport(module: string, name: string): string | undefined {
  if (module === 'env' && ['abort', 'seed', 'trace'].includes(name)) {
    return 'Build AssemblyScript with @assemblyscript/wasi-shim, or give it an abort function with --use.';
  }
  return module === 'gojs' ? 'Build Go with GOOS=wasip1, not GOOS=js.' : undefined;
}

function createRuntime(bind: Bind): GuestRuntime {
  const stdio = new Stdio({ carriesData: true });
  const imports = { [WASI]: bindWasi(bind, stdio) };
  return {
    importsFor: () => imports,
    inputCost: () => 0,
    begin: () => stdio.reset(),
    takeUnboundImportUsed: () => false,
    reportedError: () => undefined,
    output: () => stdio.output,
    isReusable: () => true,
  };
}
