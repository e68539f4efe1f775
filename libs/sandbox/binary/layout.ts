import { InvalidModuleError } from '../types';
import { ExternalKind, HEADER, Op, Section } from './encode';
import { readOpcode, readType, skipImmediates, usesGcTypes } from './instructions';
import { damaged, Reader } from './reader';

export interface FunctionType {
  params: string[];
  results: string[];
}

export interface Limits {
  initial: number;
  maximum: number;
}

/** What the checks and the rewriter need to know of a module. Only functions may be imported. */
export interface Layout {
  sections: Map<number, Uint8Array>;
  types: FunctionType[];
  imports: { module: string; name: string; type: number }[];
  /** The type of each function, imported ones first. */
  functions: number[];
  tables: (Limits & { type: Uint8Array; initialiser?: Uint8Array })[];
  memory?: Limits;
  globals: { mutable: boolean; encoded: Uint8Array }[];
  exports: { name: string; kind: number; index: number }[];
  start?: number;
}

/** A few bytes can declare thousands of locals, and the engine cannot be interrupted while it checks them. */
const MAX_LOCALS = 20_000_000;

/** One entry in a function's list of locals. */
interface LocalGroup {
  count: number;
  encoded: Uint8Array;
}

export function readLocals(body: Reader): LocalGroup[] {
  return body.list(() => {
    const start = body.at;
    const count = body.u32();
    readType(body);
    return { count, encoded: body.since(start) };
  });
}

export function countLocals(groups: LocalGroup[]): number {
  return groups.reduce((sum, { count }) => sum + count, 0);
}

export function readSections(bytes: Uint8Array): Map<number, Uint8Array> {
  const sections = new Map<number, Uint8Array>();
  for (const reader = new Reader(bytes, HEADER.length); !reader.done;) {
    const id = reader.byte();
    const content = reader.sized();
    if (id !== Section.custom) sections.set(id, content.rest());
  }
  return sections;
}

export function readLayout(bytes: Uint8Array): Layout {
  const sections = readSections(bytes);
  const entries = <T>(id: number, read: (reader: Reader) => T): T[] => {
    const content = sections.get(id);
    return content ? new Reader(content).list(read) : [];
  };

  const types = entries(Section.type, readFunctionType);
  const imports = entries(Section.import, readImport);
  const memories = entries(Section.memory, readLimits);
  if (memories.length > 1) {
    throw new InvalidModuleError(
      `The module has ${memories.length} memories (multi-memory), and Annal can limit only one. Build it with one.`,
    );
  }
  for (const type of entries(Section.tag, readTagType)) {
    if (types[type]?.params.includes('exnref')) throw storesExceptions();
  }
  const locals = entries(Section.code, (reader) => countLocals(readLocals(reader.sized())));
  if (locals.reduce((sum, count) => sum + count, 0) > MAX_LOCALS) {
    throw new InvalidModuleError(`The module's functions declare more than ${MAX_LOCALS} locals in all.`);
  }
  const start = sections.get(Section.start);
  return {
    sections,
    types,
    imports,
    functions: imports.map(({ type }) => type).concat(entries(Section.function, (reader) => reader.u32())),
    tables: entries(Section.table, readTable),
    memory: memories[0],
    globals: entries(Section.global, readGlobal),
    exports: entries(Section.export, (reader) => ({
      name: reader.name(),
      kind: reader.byte(),
      index: reader.u32(),
    })),
    start: start && new Reader(start).u32(),
  };
}

export function signatureOf(type: FunctionType | undefined): string {
  return `(${type?.params.join(', ') ?? ''}) -> (${type?.results.join(', ') ?? ''})`;
}

/** A name from the binary, made safe and short for a message. */
export function quote(name: string): string {
  const shown = name.length > 100 ? `${name.slice(0, 100)}...` : name;
  return `"${shown.replace(/\p{C}/gu, '?')}"`;
}

const GC_FORMS = [0x4e, 0x4f, 0x50, 0x5e, 0x5f];

export function readFunctionType(reader: Reader): FunctionType {
  const form = reader.byte();
  if (GC_FORMS.includes(form)) throw usesGcTypes();
  if (form !== 0x60) throw damaged('a type has an unknown form');
  return { params: reader.list(readType), results: reader.list(readType) };
}

function readImport(reader: Reader): Layout['imports'][number] {
  const module = reader.name();
  const name = reader.name();
  if (/^javy[-_]/.test(module)) {
    throw new InvalidModuleError(
      `The module is dynamically linked to the Javy plug-in ${quote(module)}. Build it without "-C dynamic".`,
    );
  }
  const kind = reader.byte();
  if (kind === ExternalKind.function) return { module, name, type: reader.u32() };
  const what = Object.keys(ExternalKind)[kind];
  if (!what) throw damaged('an import has an unknown kind');
  throw new InvalidModuleError(
    `The module imports a ${what}, ${quote(`${module}.${name}`)}, and only functions can be imported. ` +
      `Link it so that it defines its own ${what}.`,
  );
}

export function readTagType(reader: Reader): number {
  reader.byte(); // The attribute, which is always 0.
  return reader.u32();
}

export function readLimits(reader: Reader): Limits {
  const flags = reader.byte();
  if (flags > 7) throw damaged('a memory or table has unknown flags');
  if (flags & 4)
    throw new InvalidModuleError(
      'The module uses 64-bit memory or tables (memory64), which Annal does not run. Build it for wasm32.',
    );
  if (flags & 2) throw new InvalidModuleError('The module uses shared memory. Build it without threads.');
  return { initial: reader.u32(), maximum: flags & 1 ? reader.u32() : Infinity };
}

export function readTable(reader: Reader): Layout['tables'][number] {
  const start = reader.at;
  const hasInitialiser = reader.bytes[start] === 0x40;
  if (hasInitialiser) reader.skip(2);
  if (readType(reader) === 'exnref') throw storesExceptions();
  return {
    type: reader.since(start),
    ...readLimits(reader),
    initialiser: hasInitialiser ? readConstant(reader) : undefined,
  };
}

function readGlobal(reader: Reader): Layout['globals'][number] {
  const start = reader.at;
  readType(reader);
  const mutable = reader.byte() !== 0;
  readConstant(reader);
  return { mutable, encoded: reader.since(start) };
}

export function readConstant(reader: Reader): Uint8Array {
  const start = reader.at;
  for (let opcode = readOpcode(reader); opcode !== Op.end; opcode = readOpcode(reader)) {
    skipImmediates(reader, opcode);
  }
  return reader.since(start);
}

function storesExceptions(): InvalidModuleError {
  return new InvalidModuleError(
    'The module keeps exceptions in a table or in other exceptions, whose memory cannot be limited.',
  );
}
