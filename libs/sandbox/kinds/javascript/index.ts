import { ExternalKind } from '../../binary/encode';
import type { Signatures } from '../../binary/imports';
import { signatureOf } from '../../binary/layout';
import { HANDLER_ENTRY, HANDLER_MODULE } from '../../domain/handler-abi';
import { InvalidModuleError } from '../../types';
import type { Bind, GuestRuntime, ModuleKind } from '../guest-kind';
import { bindWasi } from '../wasi/functions';
import { WASI, WASI_SIGNATURES } from '../wasi/signatures';
import { Stdio } from '../wasi/stdio';
import { Handler, HANDLER_SIGNATURES } from './functions';

/** What `annal build` makes: a JavaScript engine that has already loaded its function. */
export const javascript: ModuleKind = {
  name: 'javascript',
  speaksHttp: true,
  sharesCode: true,
  leavesWriteMap: true,
  allowedImports: new Map<string, Signatures>([
    [WASI, WASI_SIGNATURES],
    [HANDLER_MODULE, HANDLER_SIGNATURES],
  ]),
  recognises: ({ imports }) => imports.some(({ module }) => module === HANDLER_MODULE),
  adviseOnImport: (module) =>
    module.startsWith('annal:')
      ? 'A newer Annal built it. Upgrade the server, or build it with this version.'
      : undefined,
  // config.entrypoint may be left over from a version in another language.
  findEntryPoints({ exports, functions, types, start }) {
    const entry = exports.find(
      ({ name, kind }) => name === HANDLER_ENTRY && kind === ExternalKind.function,
    )?.index;
    if (entry === undefined || signatureOf(types[functions[entry] ?? -1]) !== '() -> (i32)')
      throw new InvalidModuleError(
        `The module lacks its entry point "${HANDLER_ENTRY}". Build it again with annal build.`,
      );
    return { initialisers: start === undefined ? [] : [start], entry };
  },
  createRuntime,
};

function createRuntime(bind: Bind): GuestRuntime {
  const stdio = new Stdio({ carriesData: true });
  const handler = new Handler(stdio);
  const imports = { [WASI]: bindWasi(bind, stdio), [HANDLER_MODULE]: bind(handler.functions) };
  return {
    importsFor: () => imports,
    inputCost: () => 0,
    begin: () => handler.reset(),
    end: () => handler.reset(),
    takeUnboundImportUsed: () => false,
    reportedError: () => handler.error,
    output: () => stdio.output,
    isReusable: () => true,
  };
}
