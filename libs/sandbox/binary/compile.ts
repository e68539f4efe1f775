import { createHash } from 'node:crypto';
import { WRITE_MAP } from '../domain/handler-abi';
import { adviseOnImport, kindOf, LINKED_KINDS } from '../kinds';
import type { ModuleKind } from '../kinds/guest-kind';
import { InvalidModuleError, type Program } from '../types';
import type { EntryPoints } from './controls';
import { PAGE_BYTES, Section } from './encode';
import { checkFeatures } from './feature-scan';
import { checkFileFormat } from './file-format';
import { checkImports } from './imports';
import { type InitialData, readInitialData } from './initial-data';
import { type Layout, readLayout } from './layout';
import { damaged } from './reader';
import { MAX_TABLE_ENTRIES, rewrite, tableEntries } from './rewrite';

export type ModuleSettings = Pick<Program, 'entrypoint' | 'maxMemory'> & {
  tracksWrites?: boolean;
  countsFuel?: boolean;
  /** From an earlier compile of these very bytes and settings, which also shows that they are valid. */
  editedFunctions?: readonly number[];
};

/** Measured: machine code and its tables, for each byte of code, once a typical share of the functions has run. */
const MACHINE_CODE_RATIO = 1.75;
/** The same when every function is compiled, and counts fuel. */
const FUELLED_CODE_RATIO = 8;
/** Even the smallest module takes some pages. */
const MODULE_BYTES = 64 * 1024;
const TABLE_ENTRY_BYTES = 32;

export interface Compiled {
  module: WebAssembly.Module;
  /** The name of its GuestKind. */
  kind: string;
  speaksHttp: boolean;
  sharesCode: boolean;
  /** Tracking its writes can pay at any size of memory: it has a write map, or is mostly a runtime that calls only read. */
  tracksAnySize: boolean;
  /** What a linked kind's runtime needs to know of this binary. */
  linkage?: Uint8Array;
  /** What the host copies into each new instance. */
  data?: InitialData;
  /** Of the rewritten binary. */
  codeHash: string;
  /** The memory that the module takes, that `data` takes, and that each new instance takes. */
  codeBytes: number;
  dataBytes: number;
  instanceBytes: number;
  editedFunctions: readonly number[];
  isEvicted?: boolean;
  /** Why every call will fail, if the binary shows that. */
  buildMistake?: string;
}

/** Checks, rewrites and compiles a binary. It can take seconds, so it belongs on a thread of its own. */
export function compile(binary: Uint8Array<ArrayBuffer>, settings: ModuleSettings): Compiled {
  const { entrypoint, maxMemory, tracksWrites = false, countsFuel = false } = settings;
  const linked = LINKED_KINDS.find((kind) => kind.recognises(binary))?.link(binary);
  if (countsFuel && linked?.mayRunInline === false) throw new InvalidModuleError('It cannot run inline.');
  const bytes = linked?.module ?? binary;
  checkFileFormat(bytes);
  const layout = readLayout(bytes);
  if (!settings.editedFunctions && !WebAssembly.validate(bytes)) {
    checkFeatures(layout);
    // Only compiling says why a binary is invalid.
    throw damaged(reasonOf(() => new WebAssembly.Module(bytes)));
  }
  checkSizes(layout, maxMemory);
  const { kind, entryPoints, buildMistake }: Convention = linked ?? conventionOf(layout, entrypoint);
  const pageLimit = Math.min(Math.floor(maxMemory / PAGE_BYTES), 65_536);
  const data = readInitialData(layout);
  const hasWriteMap =
    kind.leavesWriteMap === true &&
    (layout.memory?.initial ?? 0) * PAGE_BYTES >= WRITE_MAP.address + WRITE_MAP.bytes;
  const {
    bytes: rewritten,
    editedFunctions,
    maxTableEntries,
  } = rewrite(layout, entryPoints, {
    pageLimit,
    tracksWrites,
    hasWriteMap,
    countsFuel,
    omitsData: data !== undefined,
    editedFunctions: settings.editedFunctions,
  });
  const ratio = countsFuel ? FUELLED_CODE_RATIO : MACHINE_CODE_RATIO;
  const machineCodeBytes = Math.ceil(ratio * (layout.sections.get(Section.code)?.length ?? 0));
  return {
    module: new WebAssembly.Module(rewritten),
    kind: kind.name,
    speaksHttp: kind.speaksHttp === true,
    sharesCode: kind.sharesCode === true,
    tracksAnySize: hasWriteMap || linked !== undefined,
    linkage: linked?.linkage,
    data,
    codeHash: createHash('sha256').update(rewritten).digest('hex'),
    codeBytes: MODULE_BYTES + rewritten.length + machineCodeBytes,
    dataBytes: (data?.bytes.buffer.byteLength ?? 0) + (linked?.linkage.length ?? 0),
    instanceBytes: (layout.memory?.initial ?? 0) * PAGE_BYTES + maxTableEntries * TABLE_ENTRY_BYTES,
    editedFunctions,
    buildMistake,
  };
}

/** How the host and a module talk. */
interface Convention {
  kind: Pick<ModuleKind, 'name' | 'speaksHttp' | 'sharesCode' | 'leavesWriteMap'>;
  entryPoints: EntryPoints;
  buildMistake?: string;
}

function conventionOf(layout: Layout, entrypoint: string | undefined): Convention {
  const kind = kindOf(layout);
  checkImports(layout, kind.allowedImports, adviseOnImport);
  const entryPoints = kind.findEntryPoints(layout, entrypoint);
  return { kind, entryPoints, buildMistake: kind.findBuildMistake?.(layout, entryPoints) };
}

/** Finds segments that do not fit. No guest code runs, since the rewriter took out the start section. */
export function checkInstantiation(module: WebAssembly.Module): void {
  new WebAssembly.Instance(module, stubImports(module));
}

/** They take four arguments as the real ones do, so the engine's glue for them serves those too. */
export function stubImports(module: WebAssembly.Module): WebAssembly.Imports {
  const imports: Record<string, WebAssembly.ModuleImports> = {};
  for (const entry of WebAssembly.Module.imports(module)) {
    const functions = imports[entry.module] ?? {};
    functions[entry.name] = (_a: unknown, _b: unknown, _c: unknown, _d: unknown): void => undefined;
    imports[entry.module] = functions;
  }
  return imports;
}

function reasonOf(attempt: () => unknown): string {
  try {
    attempt();
    return 'it fails validation';
  } catch (error) {
    return engineMessage(error);
  }
}

export function engineMessage(error: unknown): string {
  return (error as Error).message
    .replace(/^WebAssembly\.\w+\(\): /, '')
    .replace(/\p{C}/gu, '?')
    .slice(0, 300);
}

function checkSizes(layout: Layout, maxMemory: number): void {
  const initial = (layout.memory?.initial ?? 0) * PAGE_BYTES;
  if (initial > maxMemory) {
    throw new InvalidModuleError(
      `The module's initial memory is ${initial} bytes, over the limit of ${maxMemory}. ` +
        'Raise config.max_memory, or link it with less memory.',
    );
  }
  if (tableEntries(layout) > MAX_TABLE_ENTRIES) {
    throw new InvalidModuleError(
      `The module's tables start with ${tableEntries(layout)} entries, over the limit of ${MAX_TABLE_ENTRIES}.`,
    );
  }
}
