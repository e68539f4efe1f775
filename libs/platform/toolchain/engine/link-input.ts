import {
  type Code,
  ExternalKind,
  global,
  i32,
  Op,
  Reader,
  readOpcode,
  Section,
  sized,
  skipImmediates,
  u32,
  Writer,
} from '#sandbox/binary';
import type { LinkedModule } from './linked-module';
import { readConstant, readInitialSize, Sections } from './sections';

export interface Import {
  module: string;
  name: string;
  kind: number;
  /** Of a function, in the linked module. */
  type: number;
}

/** An imported global is the linked module's, or a number that is known when linking. */
export type GlobalTarget = { index: number } | { value: number };

const BLOCKS = [0x02, 0x03, Op.if];
const NAMES_FUNCTION = [Op.call, 0x12, 0xd2];
const NAMES_TYPE = [Op.callIndirect, 0x13];
/** A block's type is a signed number: an index unless this bit of its only byte is set. */
const SIGN_BIT = 0x40;

/** One module that is being linked, and what its indexes become. */
export class LinkInput {
  readonly sections: Sections;
  readonly imports: Import[];
  private readonly types: number[];
  private readonly ownFunctions: number[] = [];
  private functions: number[] = [];
  private globals: GlobalTarget[] = [];

  constructor(
    bytes: Uint8Array,
    private readonly linked: LinkedModule,
  ) {
    this.sections = new Sections(bytes);
    this.types = this.sections.entries(Section.type, (reader) => {
      const start = reader.at;
      reader.byte();
      reader.sized(); // Parameters, of one byte each.
      reader.sized(); // Results.
      return linked.addType(reader.since(start));
    });
    this.imports = this.sections.entries(Section.import, (reader) => this.readImport(reader));
  }

  get startFunction(): number | undefined {
    const start = this.sections.contents.get(Section.start);
    return start && this.functions[new Reader(start).u32()];
  }

  declareFunctions(): void {
    for (const type of this.sections.entries(Section.function, (reader) => reader.u32()))
      this.ownFunctions.push(this.linked.declare(this.types[type] as number));
  }

  /** The index in the linked module of each function that it exports. */
  exportedFunctions(): Map<string, number> {
    const imported = this.imports.filter(({ kind }) => kind === ExternalKind.function).length;
    const exports = this.sections.exports.filter(({ kind }) => kind === ExternalKind.function);
    return new Map(exports.map(({ name, index }) => [name, this.ownFunctions[index - imported] as number]));
  }

  /** Copies its globals, table entries, data and code into the linked module. */
  place(resolveFunction: (entry: Import) => number, resolveGlobal: (entry: Import) => GlobalTarget): void {
    const { sections, linked } = this;
    const importsOf = (wanted: number): Import[] => this.imports.filter(({ kind }) => kind === wanted);
    this.functions = [...importsOf(ExternalKind.function).map(resolveFunction), ...this.ownFunctions];
    this.globals = importsOf(ExternalKind.global).map(resolveGlobal);
    const constant = (reader: Reader): number =>
      readConstant(reader, (index) => (this.globals[index] as { value: number }).value);
    const offset = (reader: Reader): number => {
      if (reader.u32() !== 0) throw new Error('A segment is not active');
      return constant(reader);
    };
    sections.entries(Section.global, (reader) => {
      reader.skip(2);
      this.globals.push({ index: linked.globals.push(constant(reader)) - 1 });
    });
    sections.entries(Section.element, (reader) =>
      linked.addElements(
        offset(reader),
        reader.list(() => this.functions[reader.u32()] as number),
      ),
    );
    sections.entries(Section.data, (reader) => linked.addData(offset(reader), reader.sized().rest()));
    const bodies = sections.entries(Section.code, (reader) => this.relocate(reader.sized()));
    bodies.forEach((body, index) => linked.define(this.ownFunctions[index] as number, body));
  }

  private readImport(reader: Reader): Import {
    const entry = { module: reader.name(), name: reader.name(), kind: reader.byte(), type: 0 };
    if (entry.kind === ExternalKind.function) entry.type = this.types[reader.u32()] as number;
    else if (entry.kind === ExternalKind.global) reader.skip(2);
    else {
      if (entry.kind === ExternalKind.table) reader.byte();
      readInitialSize(reader);
    }
    return entry;
  }

  private relocate(body: Reader): Code {
    const start = body.at;
    body.list(() => [body.u32(), body.byte()]); // Its locals.
    const out = new Writer().write(body.since(start));
    while (!body.done) out.write(this.relocateInstruction(body));
    return sized(out.view());
  }

  private relocateInstruction(body: Reader): Code {
    const start = body.at;
    const opcode = readOpcode(body);
    if (NAMES_FUNCTION.includes(opcode)) return [opcode, u32(this.functions[body.u32()] as number)];
    if (NAMES_TYPE.includes(opcode)) return [opcode, u32(this.types[body.u32()] as number), u32(body.u32())];
    if (opcode === Op.globalGet || opcode === Op.globalSet) {
      const target = this.globals[body.u32()] as GlobalTarget;
      if ('index' in target)
        return opcode === Op.globalGet ? global(target.index) : [opcode, u32(target.index)];
      if (opcode === Op.globalSet)
        throw new Error('An extension sets a global that the linker made constant');
      return i32(target.value);
    }
    if (BLOCKS.includes(opcode) && (body.bytes[body.at] as number) >> 6 !== SIGN_BIT >> 6)
      throw new Error('A block has a function type, which the linker does not renumber');
    skipImmediates(body, opcode);
    return body.since(start);
  }
}
