import { InvalidModuleError } from '../types';
import { Op, Section } from './encode';
import { engineAccepts, type Feature, FEATURES } from './features';
import { MISC, readOpcode, readType, SIMD, skipImmediates } from './instructions';
import type { Layout } from './layout';
import { Reader } from './reader';

const { relaxedSimd, tryTable, typedReferences, gcReferences, globalsInConstants, wideArithmetic } = FEATURES;

const each = (codes: number[], feature: Feature): [number, Feature][] => codes.map((code) => [code, feature]);
const run = (first: number, count: number): number[] => Array.from({ length: count }, (_, at) => first + at);

/** By a type's first byte. */
const TYPES = new Map([
  ...each([0x63, 0x64], typedReferences),
  ...each([0x69, 0x74], tryTable),
  ...each([...run(0x6a, 5), ...run(0x71, 3)], gcReferences),
]);
const OPCODES = new Map([
  ...each([0x0a, 0x1f], tryTable),
  ...each([0x14, 0x15, 0xd4, 0xd5, 0xd6], typedReferences),
  ...each(run(SIMD + 0x100, 20), relaxedSimd),
  ...each(run(MISC + 19, 4), wideArithmetic),
]);
/** block, loop, if, try and ref.null */
const FOLLOWED_BY_TYPE = [0x02, 0x03, 0x04, 0x06, 0xd0];

/** Explains a module that failed validation, if it uses features that this Node lacks. */
export function checkFeatures(layout: Layout): void {
  const missing = [...new FeatureScan(layout).found].filter(({ probe }) => !engineAccepts(probe));
  if (missing.length === 0) return;
  const needs = missing.map(
    ({ name, node }) => `${name}, which ${node ? `needs ${node}` : 'Node 24 lacks too'}`,
  );
  const upgrade = missing.every(({ node }) => node) ? ', or run Annal on a newer Node' : '';
  throw new InvalidModuleError(
    `The module uses ${needs.join('; and ')}. This is Node ${process.versions.node}. ` +
      `Build it without ${missing.length > 1 ? 'those features' : 'that feature'}${upgrade}.`,
  );
}

class FeatureScan {
  readonly found = new Set<Feature>();

  constructor({ sections, tables, globals }: Layout) {
    const entries = (id: number, read: (reader: Reader) => void): void =>
      void new Reader(sections.get(id) ?? Uint8Array.of(0)).list(read);
    entries(Section.type, (reader) => this.functionType(reader));
    for (const { type, initialiser } of tables) {
      this.note(initialiser ? typedReferences : TYPES.get(type[0] ?? 0));
    }
    for (const { encoded } of globals) this.global(new Reader(encoded));
    entries(Section.element, (reader) => this.elementSegment(reader));
    entries(Section.code, (reader) => this.body(reader.sized()));
    entries(Section.data, (reader) => this.dataSegment(reader));
  }

  private note(feature: Feature | undefined): void {
    if (feature) this.found.add(feature);
  }

  private peekType(reader: Reader): void {
    this.note(TYPES.get(reader.bytes[reader.at] ?? 0));
  }

  private type(reader: Reader): void {
    this.peekType(reader);
    readType(reader);
  }

  private functionType(reader: Reader): void {
    reader.byte();
    reader.list(() => this.type(reader));
    reader.list(() => this.type(reader));
  }

  private global(reader: Reader): void {
    this.type(reader);
    reader.byte();
    this.constant(reader);
  }

  private elementSegment(reader: Reader): void {
    const flags = reader.u32();
    const [isActive, namesType, holdsExpressions] = [!(flags & 1), flags & 3, flags & 4];
    if (isActive && flags & 2) reader.skipNumber();
    if (isActive) this.constant(reader);
    if (namesType) this.type(reader);
    reader.list(() => (holdsExpressions ? this.constant(reader) : reader.skipNumber()));
  }

  private dataSegment(reader: Reader): void {
    const flags = reader.u32();
    if (flags & 2) reader.skipNumber();
    if (!(flags & 1)) this.constant(reader);
    reader.sized();
  }

  private body(reader: Reader): void {
    reader.list(() => {
      reader.skipNumber();
      this.type(reader);
    });
    while (!reader.done) this.instruction(reader);
  }

  private constant(reader: Reader): void {
    for (let opcode = this.instruction(reader); opcode !== Op.end; opcode = this.instruction(reader)) {
      if (opcode === Op.globalGet) this.note(globalsInConstants);
    }
  }

  private instruction(reader: Reader): number {
    const opcode = readOpcode(reader);
    this.note(OPCODES.get(opcode));
    if (FOLLOWED_BY_TYPE.includes(opcode)) this.peekType(reader);
    skipImmediates(reader, opcode);
    return opcode;
  }
}
