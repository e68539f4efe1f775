import type { Signatures } from '../../binary/imports';
import { InvalidModuleError } from '../../types';
import type { Bind, GuestRuntime, ModuleKind } from '../guest-kind';
import { chooseFrom, findEntryPoints } from '../wasi/entry-point';
import { bindWasi } from '../wasi/functions';
import { findGoBuildMistake } from '../wasi/go-build-mode';
import { WASI, WASI_SIGNATURES } from '../wasi/signatures';
import { Stdio } from '../wasi/stdio';
import { Extism } from './functions';
import { costOfBlock } from './heap';
import { EXTISM, EXTISM_SIGNATURES } from './signatures';

/** Memory cannot shrink, so a heap that has grown past this is replaced. */
const MAX_KEPT_HEAP_BYTES = 32 * 1024 * 1024;

/** An Extism plug-in. Its input and output pass through a heap that the host owns. It may use WASI too. */
export const extism: ModuleKind = {
  name: 'extism',
  importsLabel: `Extism (${EXTISM})`,
  allowedImports: new Map<string, Signatures>([
    [WASI, WASI_SIGNATURES],
    [EXTISM, EXTISM_SIGNATURES],
  ]),
  recognises: ({ imports }) => imports.some(({ module }) => module === EXTISM),
  adviseOnImport: (module, name) =>
    module === 'env' && name.startsWith('extism_')
      ? 'It was built for Extism before 1.0. Build it again with a current PDK.'
      : undefined,
  findEntryPoints: (layout, configured) => findEntryPoints(layout, configured, soleExport),
  findBuildMistake: findGoBuildMistake,
  createRuntime,
};

/** A plug-in that exports one function of its own needs no config.entrypoint. */
function soleExport(candidates: string[]): string | undefined {
  if (candidates.length > 1) {
    throw new InvalidModuleError(`The entry point is ambiguous. ${chooseFrom(candidates)}`);
  }
  return candidates[0];
}

function createRuntime(bind: Bind): GuestRuntime {
  const stdio = new Stdio({ carriesData: false });
  const state = new Extism();
  const { heap } = state;
  const imports = {
    [WASI]: bindWasi(bind, stdio),
    // The check on imports keeps a guest from the kernel's other exports.
    [EXTISM]: { ...(heap.kernel as object), ...bind(state.functions) },
  };
  return {
    importsFor: () => imports,
    inputCost: costOfBlock,
    begin(call): void {
      stdio.reset();
      state.begin(call);
    },
    takeUnboundImportUsed: () => heap.kernel.takeWasUsed() !== 0,
    reportedError: () => state.error,
    output: () => state.output(),
    isReusable: () => heap.size <= MAX_KEPT_HEAP_BYTES,
  };
}
