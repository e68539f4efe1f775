import {
  assemble,
  bodyOf,
  type Code,
  exported,
  ExternalKind,
  FUNCREF,
  i32,
  I32,
  list,
  Op,
  PAGE_BYTES,
  type Routine,
  Section,
  sized,
  typeOf,
  u32,
  Writer,
} from '#sandbox/binary';

/** The most that config.max_memory allows. */
const MAX_PAGES = 8192;

export const memorySection = (pages: number): Code => list([[1, u32(pages), u32(MAX_PAGES)]]);
export const globalEntry = (value: number): Code => [I32, 1, i32(value), Op.end];
export const dataSegment = (address: number, content: Uint8Array): Code => [
  0,
  i32(address),
  Op.end,
  u32(content.length),
  content,
];

/** The module that the linker is putting together. Imports must be added before any function. */
export class LinkedModule {
  readonly exports = new Map<string, { kind: number; index: number }>();
  readonly globals: number[] = [];
  tableSize = 0;
  memoryBytes = 0;
  private readonly types: string[] = [];
  private readonly imports: Code[] = [];
  private readonly functions: { type: number; body?: Code }[] = [];
  private readonly elements: Code[] = [];
  private readonly data: Code[] = [];

  addType(encoded: Code): number {
    const hex = Buffer.from(new Writer().write(encoded).view()).toString('hex');
    return this.types.includes(hex) ? this.types.indexOf(hex) : this.types.push(hex) - 1;
  }

  addImport(module: string, name: string, type: number): number {
    return this.imports.push([sized(Buffer.from(module)), exported(name, ExternalKind.function, type)]) - 1;
  }

  /** Until it is given a body, it traps. */
  declare(type: number): number {
    return this.imports.length + this.functions.push({ type }) - 1;
  }

  define(index: number, body: Code): void {
    (this.functions[index - this.imports.length] as { body?: Code }).body = body;
  }

  addRoutine(routine: Routine): number {
    const index = this.declare(this.addType(typeOf(routine)));
    this.define(index, bodyOf(routine));
    return index;
  }

  /** Gives the function's pointer. */
  addToTable(index: number): number {
    this.addElements(this.tableSize, [index]);
    return this.tableSize++;
  }

  addElements(offset: number, indexes: number[]): void {
    this.elements.push([0, i32(offset), Op.end, list(indexes.map(u32))]);
  }

  /** Gives the address of so many bytes. The engine's heap grows from the end of memory, and so never reaches them. */
  reserve(bytes: number): number {
    const address = Math.ceil(this.memoryBytes / 16) * 16;
    this.memoryBytes = address + bytes;
    return address;
  }

  addData(address: number, content: Uint8Array): void {
    this.data.push(dataSegment(address, content));
  }

  encode(): Uint8Array<ArrayBuffer> {
    const trap = bodyOf({ code: Op.unreachable });
    return assemble(
      new Map([
        [Section.type, list(this.types.map((hex) => Buffer.from(hex, 'hex')))],
        [Section.import, list(this.imports)],
        [Section.function, list(this.functions.map(({ type }) => u32(type)))],
        [Section.table, list([[FUNCREF, 1, u32(this.tableSize), u32(this.tableSize)]])],
        [Section.memory, memorySection(Math.ceil(this.memoryBytes / PAGE_BYTES))],
        [Section.global, list(this.globals.map(globalEntry))],
        [
          Section.export,
          list([...this.exports].map(([name, { kind, index }]) => exported(name, kind, index))),
        ],
        [Section.element, list(this.elements)],
        [Section.code, list(this.functions.map(({ body }) => body ?? trap))],
        [Section.data, list(this.data)],
      ]),
    );
  }
}
