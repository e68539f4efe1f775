export const PAGE_BYTES = 65_536;
export const HEADER = [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0];

export const Section = {
  custom: 0,
  type: 1,
  import: 2,
  function: 3,
  table: 4,
  memory: 5,
  global: 6,
  export: 7,
  start: 8,
  element: 9,
  code: 10,
  data: 11,
  dataCount: 12,
  tag: 13,
} as const;

/** Sections must come in this order, which is not that of their ids. */
const SECTION_ORDER = [1, 2, 3, 4, 5, 13, 6, 7, 8, 9, 12, 10, 11];

export const ExternalKind = { function: 0, table: 1, memory: 2, global: 3, tag: 4 } as const;
export const I32 = 0x7f;
export const I64 = 0x7e;
export const FUNCREF = 0x70;
export const NO_RESULT = 0x40;

export const Op = {
  unreachable: 0x00,
  if: 0x04,
  end: 0x0b,
  return: 0x0f,
  call: 0x10,
  callIndirect: 0x11,
  drop: 0x1a,
  localGet: 0x20,
  localSet: 0x21,
  localTee: 0x22,
  globalGet: 0x23,
  globalSet: 0x24,
  tableSet: 0x26,
  i64Load: 0x29,
  i32Load8: 0x2d,
  i64Store: 0x37,
  i32Store8: 0x3a,
  memorySize: 0x3f,
  memoryGrow: 0x40,
  i32Const: 0x41,
  i64Const: 0x42,
  i32Eqz: 0x45,
  i32Eq: 0x46,
  i32LtS: 0x48,
  i32GtS: 0x4a,
  i32GeU: 0x4f,
  i64LtU: 0x54,
  i64GtU: 0x56,
  i64LeU: 0x58,
  i32Add: 0x6a,
  i32Sub: 0x6b,
  i32Mul: 0x6c,
  i32And: 0x71,
  i32ShrU: 0x76,
  i64Add: 0x7c,
  i64Sub: 0x7d,
  i64Or: 0x84,
  i64Shl: 0x86,
  i64ShrU: 0x88,
  i64Rotl: 0x89,
  i32Wrap: 0xa7,
  i64ExtendU: 0xad,
  refFunc: 0xd2,
} as const;

/** Bytes, nested as is convenient for whoever writes them. */
export type Code = number | Uint8Array | readonly Code[];

export class Writer {
  private bytes: Uint8Array;
  length = 0;

  constructor(capacity = 64) {
    this.bytes = new Uint8Array(capacity);
  }

  write(code: Code): this {
    if (typeof code === 'number') {
      this.reserve(1);
      this.bytes[this.length++] = code;
    } else if (ArrayBuffer.isView(code)) {
      this.reserve(code.length);
      this.bytes.set(code, this.length);
      this.length += code.length;
    } else for (const part of code) this.write(part);
    return this;
  }

  /** For the many short runs between a function's indexes, where a view of each would cost more than the copy. */
  copy(source: Uint8Array, start: number, end: number): void {
    this.reserve(end - start);
    const { bytes } = this;
    let to = this.length;
    for (let from = start; from < end; from++) bytes[to++] = source[from] as number;
    this.length = to;
  }

  view(): Uint8Array {
    return this.bytes.subarray(0, this.length);
  }

  private reserve(more: number): void {
    if (this.length + more <= this.bytes.length) return;
    const larger = new Uint8Array(2 * (this.length + more));
    larger.set(this.bytes);
    this.bytes = larger;
  }
}

export function u32(value: number): number[] {
  return value < 0x80 ? [value] : [(value & 0x7f) | 0x80, ...u32(value >>> 7)];
}

export function s32(value: number): number[] {
  return value >= -64 && value < 64 ? [value & 0x7f] : [(value & 0x7f) | 0x80, ...s32(value >> 7)];
}

export const i32 = (value: number): Code => [Op.i32Const, s32(value | 0)];
export const i64 = (value: number): Code => [Op.i64Const, s32(value)];
export const local = (index: number): Code => [Op.localGet, u32(index)];
export const setLocal = (index: number): Code => [Op.localSet, u32(index)];
export const global = (index: number): Code => [Op.globalGet, u32(index)];
export const setGlobal = (index: number): Code => [Op.globalSet, u32(index)];
export const call = (index: number): Code => [Op.call, u32(index)];
export const when = (condition: Code, ...then: Code[]): Code => [condition, Op.if, NO_RESULT, then, Op.end];
export const list = (items: readonly Code[]): Code => [u32(items.length), items];

export function sized(code: Code): Code {
  const bytes = new Writer().write(code).view();
  return [u32(bytes.length), bytes];
}

export const exported = (name: string, kind: number, index: number): Code => [
  sized(Buffer.from(name)),
  kind,
  u32(index),
];

/** A function that Annal writes itself. */
export interface Routine {
  params?: number[];
  results?: number[];
  locals?: number[];
  code: Code;
}

export const typeOf = ({ params = [], results = [] }: Routine): Code => [0x60, list(params), list(results)];
export const bodyOf = ({ locals = [], code }: Routine): Code =>
  sized([list(locals.map((type) => [1, type])), code, Op.end]);

export function assemble(sections: ReadonlyMap<number, Code>): Uint8Array<ArrayBuffer> {
  const module = SECTION_ORDER.map((id) => {
    const content = sections.get(id);
    return content === undefined ? [] : [id, u32(lengthOf(content)), content];
  });
  const out = new Writer(HEADER.length + lengthOf(module));
  return out.write(HEADER).write(module).view() as Uint8Array<ArrayBuffer>;
}

function lengthOf(code: Code): number {
  if (typeof code === 'number') return 1;
  return ArrayBuffer.isView(code) ? code.length : code.reduce((sum: number, part) => sum + lengthOf(part), 0);
}
