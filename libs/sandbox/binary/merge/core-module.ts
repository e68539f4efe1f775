import { ExternalKind, HEADER, Section } from '../encode';
import { readType } from '../instructions';
import {
  type FunctionType,
  type Layout,
  type Limits,
  readConstant,
  readFunctionType,
  readLimits,
  readSections,
  readTable,
  readTagType,
} from '../layout';
import { damaged, Reader } from '../reader';

export type Sort = keyof typeof ExternalKind;
const SORTS = Object.keys(ExternalKind) as Sort[];

/** What a module asks for. `type` is text, by which an import and what is offered for it are compared. */
export interface CoreImport {
  module: string;
  name: string;
  sort: Sort;
  type: string;
  minimum: number;
}

/** A module that may import anything, read as far as merging needs. */
export interface CoreModule {
  sections: Map<number, Uint8Array>;
  types: FunctionType[];
  imports: CoreImport[];
  /** The type of each function and tag that it defines. */
  functions: number[];
  tags: number[];
  tables: Layout['tables'];
  memories: Limits[];
  globals: { type: Uint8Array; initialiser: Uint8Array }[];
  exports: { name: string; sort: Sort; index: number }[];
  start?: number;
}

export function at<T>(items: readonly T[], index: number, what: string): T {
  const item = items[index];
  if (item === undefined) throw damaged(`it refers to ${what} ${index}, which does not exist`);
  return item;
}

export const hexOf = (bytes: Uint8Array): string => Buffer.from(bytes).toString('hex');
export const textOf = ({ params, results }: FunctionType): string =>
  `(${params.join()}) -> (${results.join()})`;

/** An absent section reads as an empty list. */
export function openSection({ sections }: Pick<CoreModule, 'sections'>, id: number): Reader {
  return new Reader(sections.get(id) ?? Uint8Array.of(0));
}

export function entriesOf<T>(
  module: Pick<CoreModule, 'sections'>,
  id: number,
  read: (reader: Reader) => T,
): T[] {
  const reader = openSection(module, id);
  const entries = reader.list(read);
  if (!reader.done) throw damaged('a section is longer than its entries');
  return entries;
}

/** `admit` is told the size of the sections that become objects, before they do. */
export function readCoreModule(bytes: Uint8Array, admit: (bytes: number) => void): CoreModule {
  if (HEADER.some((byte, index) => bytes[index] !== byte)) throw damaged('a core module in it has no header');
  const sections = readSections(bytes);
  if ([...sections.keys()].some((id) => id > Section.tag)) throw damaged('a section is of an unknown kind');
  for (const [id, { length }] of sections) if (id !== Section.code && id !== Section.data) admit(length);
  const entries = <T>(id: number, read: (reader: Reader) => T): T[] => entriesOf({ sections }, id, read);
  const types = entries(Section.type, readFunctionType);
  const start = sections.get(Section.start);
  return {
    sections,
    types,
    imports: entries(Section.import, (reader) => readImport(reader, types)),
    functions: entries(Section.function, (reader) => reader.u32()),
    tags: entries(Section.tag, readTagType),
    tables: entries(Section.table, readTable),
    memories: entries(Section.memory, readLimits),
    globals: entries(Section.global, (reader) => ({
      type: readGlobalType(reader),
      initialiser: readConstant(reader),
    })),
    exports: entries(Section.export, (reader) => ({
      name: reader.name(),
      sort: readSort(reader),
      index: reader.u32(),
    })),
    start: start && new Reader(start).u32(),
  };
}

export function readSort(reader: Reader): Sort {
  return at(SORTS, reader.byte(), 'the sort');
}

function readGlobalType(reader: Reader): Uint8Array {
  const start = reader.at;
  readType(reader);
  reader.byte();
  return reader.since(start);
}

function readImport(reader: Reader, types: FunctionType[]): CoreImport {
  const head = { module: reader.name(), name: reader.name(), sort: readSort(reader), minimum: 0 };
  switch (head.sort) {
    case 'function':
      return { ...head, type: textOf(at(types, reader.u32(), 'type')) };
    case 'tag':
      return { ...head, type: textOf(at(types, readTagType(reader), 'type')) };
    case 'global':
      return { ...head, type: hexOf(readGlobalType(reader)) };
    case 'memory':
      return { ...head, type: '', minimum: readLimits(reader).initial };
    case 'table': {
      const { type, initial } = readTable(reader);
      return { ...head, type: hexOf(type), minimum: initial };
    }
  }
}
